"""`export`: the target is chosen by the name of the file."""

from os import PathLike
from pathlib import Path
from typing import Any

from symhost.model.model import Model
from symhost.report.export import python, r, xppaut
from symhost.report.export.program import Program
from symhost.support.errors import InputError
from symhost.support.files import write_whole

TARGETS: dict[str, Any] = {".r": r, ".ode": xppaut, ".py": python}


def export(model: Model, path: str | PathLike[str]) -> None:
    """Write the model, with its values and start, as a program that runs alone: .R, .ode (XPPAUT) or .py (numpy)."""
    target = TARGETS.get(Path(path).suffix.lower())
    if target is None:
        raise InputError(f"The name '{path}' does not say which program to write. End it in .R, .ode or .py.")
    write_whole(path, target.write(Program(model, target.LANGUAGE)))
