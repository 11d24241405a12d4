import os
import shutil
import subprocess

import matplotlib
import pytest

from symhost.cli import main

matplotlib.use("Agg")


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
