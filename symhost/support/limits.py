"""Stated limits on input. Each is far above real use, and is checked before the work it guards."""

from symhost.support.errors import InputError

LIMITS = {
    "file size in bytes": 1_000_000,
    "document size in bytes": 10_000_000,
    "depth of \\input": 20,
    "number of files in a document": 500,
    "length of a macro's expansion in characters": 200_000,
    "number of steps in a macro's expansion": 5000,
    "number of steps over all macros": 500_000,
    "number of characters that macros add": 10_000_000,
    "length of a formula in characters": 50_000,
    "depth of nesting": 40,
    "lag": 200,
    "number of lines of a forced model's grid": 5000,
    "period of a cycle": 2000,
    "number of values that repeat": 100,
    "number of states": 500,
    "exponent": 1000,
    "number of digits": 1000,
    "size of an expression with its helpers written out": 50_000,
    "number of grid points": 2_000_000_000,
    "number of steps": 100_000_000,
    "number of stored values": 200_000_000,
    "number of steps over all runs": 10**12,
}


def require_within(what: str, amount: float) -> None:
    """Refuse an amount beyond the limit called `what`."""
    if amount > LIMITS[what]:
        shown = f"{int(amount):,}" if amount < 1e15 else "astronomical"
        raise InputError(f"The {what} ({shown}) is past the limit of {LIMITS[what]:,}. Make it smaller.")
