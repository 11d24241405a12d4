"""LaTeX commands whose backslash a quoted string takes as an escape, as it does in "\\rm" and "\\nu"."""

import re

from symhost.support.errors import TextError

_AFTER_T = r"(?:au|heta|imes|ext[a-z]*|ilde|frac|anh?|ag|op?|hinspace|riangle[a-z]*)(?![A-Za-z])"
_AFTER_N = r"(?:u|eq|eg|ot|abla|onumber|otag|olimits|ewline|ewcommand|[lg]eq)(?![A-Za-z])|e(?= *[\w\\])(?![A-Za-z_])"
_NEW_EQUATION = re.compile(r"[^=<>,;\n]*(?:[<>]|=)")
_REMEDY = "A backslash was taken as an escape. Write LaTeX in a raw string, r'...', or in 'single quotes' in TOML."


def refuse_control_characters(text: str) -> None:
    if lost := re.search(rf"[\a\b\f\v]|\r(?=[A-Za-z])|\t(?={_AFTER_T})", text):
        raise TextError(_REMEDY, lost.start())


def refuse_false_breaks(text: str) -> None:
    """For a string from Python, in which a line break may be all that is left of the start of a command."""
    for lost in re.finditer(rf"\n(?={_AFTER_N})", text):
        if not _starts_equation(text[: lost.start()], text[lost.end() :]):
            raise TextError(f"{_REMEDY} If a line does break here, indent the next one.", lost.start())


def escape_in_toml(string: str) -> int | None:
    """The place of the first LaTeX command in a TOML string with double quotes, as the file has it."""
    for escape in re.finditer(r"\\(.)", string, re.DOTALL):
        letter, before, after = escape[1], string[: escape.start()], string[escape.end() :]
        if letter == "n":
            line = before.lstrip('"').rpartition("\n")[2]
            is_break = line.strip() and _starts_equation(line, after.partition("\\n")[0])
            is_command = bool(re.match(_AFTER_N, after)) and not is_break
        elif letter in "uU":
            is_command = not re.match("[0-9A-Fa-f]{4}", after)
        elif letter in "rt":
            is_command = bool(re.match("[A-Za-z]" if letter == "r" else _AFTER_T, after))
        else:
            is_command = letter not in '\\"' and not letter.isspace()
        if is_command:
            return escape.start()
    return None


def _starts_equation(before: str, after: str) -> bool:
    is_unfinished = before.rstrip(" \t").endswith(tuple("+-*/^_=<>("))
    left = _NEW_EQUATION.match(after)
    return not is_unfinished and left is not None and not re.search(r"\\(?:\\|dot|frac|q?quad)", left[0])
