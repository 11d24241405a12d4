"""Users' text as LaTeX that only ever prints it."""

import re
import unicodedata

from symhost.model.names import GREEK_LETTERS

_SPECIAL = {c: f"\\{c}" for c in "#$%&_{}"} | {
    "\\": r"\textbackslash{}", "~": r"\textasciitilde{}", "^": r"\textasciicircum{}", "<": r"\textless{}",
    ">": r"\textgreater{}", "|": r"\textbar{}", "[": "{[}", "]": "{]}", "`": "{`}", '"': "''", "$": r"{\char36}",
    "–": "--", "—": "---", "−": r"\ensuremath{-}", "‘": "`", "’": "'", "“": "``", "”": "''",
    "×": r"\ensuremath{\times}",
    "±": r"\ensuremath{\pm}", "≤": r"\ensuremath{\le}", "≥": r"\ensuremath{\ge}", "≈": r"\ensuremath{\approx}",
    "ß": r"\ss{}", "ø": r"\o{}", "Ø": r"\O{}", "æ": r"\ae{}", "Æ": r"\AE{}", "ł": r"\l{}", "Ł": r"\L{}",
} | {letter: rf"\ensuremath{{\{name}}}" for letter, name in GREEK_LETTERS.items()}  # fmt: skip
_ACCENTS = dict(zip("\u0300\u0301\u0302\u0303\u0304\u0307\u0308\u030a\u030b\u030c\u0327", "`'^~=.\"rHvc", strict=True))


def escape(text: str) -> str:
    r"""
    >>> print(escape("50% of Ménu's λ_1"))
    50\% of M\'{e}nu's \ensuremath{\lambda}\_1
    >>> print(escape("Add 'k < 1' to `given`."))
    Add `k \textless{} 1' to \texttt{given}.
    """
    text = re.sub(r"(?<![\w'])'(?=[^\s'][^']*'(?!\w))", "‘", unicodedata.normalize("NFC", text))
    text = re.sub(r'(?<![\w"])"(?=[^\s"][^"]*"(?!\w))', "“", text)
    pieces = ["".join(map(_character, piece)) for piece in re.split(r"`(\w+)`", text)]
    return "".join(rf"\texttt{{{piece}}}" if j % 2 else piece for j, piece in enumerate(pieces))


def _character(c: str) -> str:
    if c in _SPECIAL:
        return _SPECIAL[c]
    if c.isspace() or c.isascii():
        return c if c.isprintable() else " "
    letter, *marks = list(unicodedata.normalize("NFKD", c))
    if letter.isascii() and letter.isalnum() and len(marks) <= 1 and set(marks) <= set(_ACCENTS):
        return f"\\{_ACCENTS[marks[0]]}{{{letter}}}" if marks else letter
    return f"(U+{ord(c):04X})"
