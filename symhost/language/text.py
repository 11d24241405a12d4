"""Text as editors save it and as PDFs copy it, brought to one spelling."""

import codecs
import re
import unicodedata
import warnings
from pathlib import Path

from symhost.model.names import GREEK_LETTERS, script_of
from symhost.support.errors import InputError
from symhost.support.limits import LIMITS, require_within

_MARKS = (
    (codecs.BOM_UTF32_LE, "utf-32"), (codecs.BOM_UTF32_BE, "utf-32"), (codecs.BOM_UTF8, "utf-8-sig"),
    (codecs.BOM_UTF16_LE, "utf-16"), (codecs.BOM_UTF16_BE, "utf-16"),
)  # fmt: skip
_SPELLINGS = (
    dict.fromkeys("−–—‐‑‒", "-") | dict.fromkeys("·×⋅∙•∗", "*") | dict.fromkeys("÷⁄∕", "/") | dict.fromkeys("′’‘", "'")
    | dict.fromkeys("\ufeff\u200b\u200c\u200d\u2060\u2061\u00ad\x1a", "") | dict.fromkeys("≤⩽", "<=")
    | dict.fromkeys("≥⩾", ">=") | {"≠": "!=", "″": "''", "√": " sqrt ", "…": "..", "\u2062": "*", "ˆ": "^", "≡": "="}
    | {"º": "0", "∑": r"\sum ", "∫": r"\int "}
)  # fmt: skip


def read_text(path: Path) -> str:
    """A file's text: UTF-8, UTF-16 or UTF-32 with or without a mark, or else Windows-1252; any line ends."""
    try:
        with path.open("rb") as file:
            data = file.read(LIMITS["file size in bytes"] + 1)
    except OSError as error:
        raise InputError(f"Cannot read '{path}': {error.strerror}. Check the path.") from None
    require_within("file size in bytes", max(len(data), path.stat().st_size))
    encoding = next((name for mark, name in _MARKS if data.startswith(mark)), "utf-8")
    if encoding == "utf-8" and data.count(0) > len(data) // 4:
        encoding = "utf-16-le" if data[1::2].count(0) > data[::2].count(0) else "utf-16-be"
    for attempt in (encoding, "cp1252"):
        try:
            text = data.decode(attempt).rstrip("\x00\x1a").lstrip("\ufeff")
        except UnicodeDecodeError:
            continue
        if "\x00" not in text:
            if attempt == "cp1252" and re.search(r"[^\x00-\x7f]{3}|Ã[^\x00-\x7f]", text):
                warnings.warn(
                    f"'{path}' is not UTF-8, and looks garbled as Windows-1252. Save it as UTF-8.", stacklevel=2
                )
            return re.sub(r"\r+\n?", "\n", text)
    raise InputError(f"'{path}' is not a text file. Save it as plain text in UTF-8.")


def respell(text: str) -> tuple[str, list[int]]:
    """The text with typographic characters in ASCII, and for each character its offset in the original.

    >>> respell("λ·Nₜ₋₁²")[0]
    'λ*N_(t-1)^(2)'
    """
    pieces, offsets = [], []
    kinds = ["", *map(script_of, text), ""]
    for j, character in enumerate(text):
        plain = _SPELLINGS.get(character)
        if plain is None:
            plain = character if character in GREEK_LETTERS else unicodedata.normalize("NFKC", character)
            plain = "".join(_SPELLINGS.get(c, c) for c in plain)
            if _is_dotted(character) and not text[j + 1 : j + 2].isalpha():
                plain = unicodedata.normalize("NFD", character)
            if unicodedata.decomposition(character).startswith("<fraction>"):
                plain = f"({plain})"
        if kind := kinds[j + 1]:
            plain = (kind + "(") * (kinds[j] != kind) + plain + ")" * (kinds[j + 2] != kind)
        pieces.append(plain)
        offsets += [j] * len(plain)
    return "".join(pieces), [*offsets, len(text)]


def _is_dotted(character: str) -> bool:
    """Whether it is a derivative such as ẋ, and not a letter of some language such as ä."""
    return unicodedata.decomposition(character).endswith(" 0307") or character in "ẍÿẌ"


def position(text: str, offset: int) -> str:
    """The line and column of an offset."""
    return f"line {text.count(chr(10), 0, offset) + 1}, column {offset - text.rfind(chr(10), 0, offset)}"


def pointed(text: str, offset: int, message: str, file: str = "") -> str:
    """A message with its place, the offending line, and a caret under the spot."""
    begin = text.rfind("\n", 0, offset) + 1
    begin = max(begin, offset - 70)
    line = text[begin : offset + 40].split("\n")[0]
    line = "".join(c if c.isprintable() else " " for c in line)
    return (
        f"{file + ', ' if file else ''}{position(text, offset)}: {message}\n    {line}\n    {' ' * (offset - begin)}^"
    )
