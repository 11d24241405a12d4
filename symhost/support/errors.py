"""The errors that symhost raises, and the hints that go into them."""

from collections.abc import Iterable
from difflib import get_close_matches


class SymhostError(Exception):
    """Root of every error that symhost raises on purpose. The message gives the cause and the remedy."""


class InputError(SymhostError, ValueError):
    """A model, claim, file or option that cannot be used as given."""


class TextError(InputError):
    """An error at a known offset of a formula. Readers of files turn the offset into a line and column."""

    def __init__(self, message: str, offset: int = 0) -> None:
        super().__init__(message)
        self.offset = offset


class NoEquilibriumError(SymhostError, LookupError):
    """The equilibrium asked for does not exist, or several fit."""


def suggestion(name: str, known: Iterable[str]) -> str:
    """A sentence that proposes the nearest known name, or lists them all."""
    names = list(known)
    close = [n for n in names if n.lower() == name.lower()] or get_close_matches(name, names, n=1)
    if close:
        return f"Did you mean '{close[0]}'?"
    return f"Choose from: {', '.join(names[:40])}." if names else "There are none to choose from."
