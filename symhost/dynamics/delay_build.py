"""Compiling a delay equation, in a process of its own.

JiTCDDE builds through setuptools, which reads the project files in the current folder, prints, warns, sets up logging
and reports failure by exiting. None of that may reach the user's process.
"""

import os
import pickle
import shutil
import subprocess
import sys
import tempfile
import uuid
from collections.abc import Sequence
from pathlib import Path

import symengine
from jitcdde import jitcdde

SECONDS = 300
# JiTCDDE's own flags include fast mathematics, which hides overflow and changes how the whole process rounds.
FLAGS = None if os.name == "nt" else ["-std=c11", "-O1", "-g0", "-w"]
SETTINGS = {"delays": [0], "max_delay": 1, "verbose": False}  # each run sets its own longest delay


class BuildError(Exception):
    """The message is the cause."""


def compiled(rhs: Sequence[symengine.Basic], controls: Sequence[symengine.Symbol]) -> jitcdde:
    name = f"delay_{uuid.uuid4().hex}"
    paths = os.pathsep.join(map(os.path.abspath, sys.path))
    try:
        with tempfile.TemporaryDirectory(ignore_cleanup_errors=True) as folder:
            done = subprocess.run(
                [sys.executable, "-W", "ignore", "-m", __name__, name],
                input=pickle.dumps((rhs, controls)),
                capture_output=True,
                cwd=folder,
                env=os.environ | {"PYTHONPATH": paths},
                timeout=SECONDS,
            )
            if done.returncode:
                raise BuildError(_cause(done.stderr.decode(errors="replace")) or f"exit status {done.returncode}")
            module = str(next(Path(folder).glob(f"{name}.*")))
            return jitcdde(n=len(rhs), control_pars=controls, module_location=module, **SETTINGS)
    except subprocess.TimeoutExpired:
        raise BuildError(f"the compiler took more than {SECONDS} s") from None
    except (OSError, ImportError) as error:
        raise BuildError(str(error)) from None


def _cause(output: str) -> str:
    """The compiler's first error, or else the last thing said."""
    lines = output.strip().splitlines() or [""]
    return next((line.partition("error: ")[2] for line in lines if "error: " in line), lines[-1])[:300]


def _build(name: str) -> None:
    rhs, controls = pickle.load(sys.stdin.buffer)
    solver = jitcdde(rhs, control_pars=controls, **SETTINGS)
    solver.compile_C(simplify=False, extra_compile_args=FLAGS, modulename=name)
    shutil.copy(solver.jitced.__file__, ".")  # save_compiled would compile again, with the default flags


if __name__ == "__main__":
    _build(sys.argv[1])
