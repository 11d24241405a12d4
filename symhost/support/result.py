"""What every result can do. The formatting itself lives in `symhost.report`."""

from importlib import import_module
from os import PathLike
from typing import Any


def _output() -> Any:
    # The one late binding against the direction of imports: results offer these methods, report implements them.
    return import_module("symhost.report.output")


class Result:
    """Prints in a terminal, renders in a notebook, and converts to plain data."""

    def to_dict(self) -> dict[str, Any]:
        """The result as strict JSON data, with expressions as strings in the model language."""
        return _output().to_data(self)

    def save(self, path: str | PathLike[str], **options: Any) -> None:
        """Write a file, whole or not at all. The suffix chooses the format; the options are those of `plot`."""
        _output().save(self, path, **options)

    def __repr__(self) -> str:
        return _output().describe(self)

    def _repr_markdown_(self) -> str:
        return _output().for_notebook(self)


class Drawable(Result):
    """A result that has a picture."""

    def plot(self, ax: Any = None, **options: Any) -> Any:
        """Draw on matplotlib axes (new ones by default) and return them."""
        return _output().plot(self, ax, **options)
