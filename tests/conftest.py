import os
import shutil
import subprocess

os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # the workers of pytest have the cores already

import matplotlib
import pytest

from symhost.claims import checking
from symhost.cli import main
from symhost.support import spreading

matplotlib.use("Agg")


@pytest.fixture(autouse=True)
def objections(monkeypatch):
    """The judge is a net, not a mend: a test fails if it has to catch a verdict, unless the test clears this list."""
    caught, original = [], checking.judged

    def judged(finding, seconds):
        result = original(finding, seconds)
        if result.verdict != finding.verdict:
            caught.append(result.reason)
        return result

    monkeypatch.setattr(checking, "judged", judged)
    monkeypatch.setattr(spreading, "cores", lambda: 1)  # a worker would not have this judge
    yield caught
    assert not caught


@pytest.fixture
def needs():
    """Skip a test whose outside program is missing, except in CI."""

    def check(program, *probe):
        if not shutil.which(program) or (probe and subprocess.run([program, *probe], capture_output=True).returncode):
            (pytest.fail if os.environ.get("SYMHOST_NO_SKIPS") else pytest.skip)(f"{program} {probe or ''} is missing")

    return check


@pytest.fixture
def run(capsys, tmp_path, monkeypatch):
    """The command line in a scratch folder: (status, standard output, standard error)."""
    monkeypatch.chdir(tmp_path)

    def call(*arguments):
        with pytest.raises(SystemExit) as end:
            main([str(argument) for argument in arguments])
        return end.value.code, *capsys.readouterr()

    return call
