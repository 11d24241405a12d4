"""What the left side of an equation defines."""

import re
from collections.abc import Sequence
from dataclasses import dataclass, replace
from typing import Literal

from symhost.language.grammar import offset, split_at
from symhost.language.labels import with_own_labels
from symhost.language.lexer import HIGHER_ORDER
from symhost.language.tokens import Piece, after_group
from symhost.language.vocabulary import BUILT_IN
from symhost.support.errors import TextError

_NAME = r"(?P<name>[^\W\d_]\w*?)"
_LETTER = r"(?P<time>[^\W\d_]+)"
_AT = r"(?:\((?P<at>[^\W\d_]+)\))?"
_RATES = [
    rf"\(?d ?{_NAME}{_AT}\)?/\(?d ?{_LETTER}\)?",
    rf"frac\(d ?{_NAME}{_AT}\)\(d ?{_LETTER}\)",
    rf"(?:frac\(d\)\(d|d/d) ?(?P<time>[a-z]|tau)[) ]{_NAME}{_AT}",
    rf"diff\({_NAME}{_AT},{_LETTER}\)",
]
_LONGEST_HEAD = 60  # tokens


@dataclass(frozen=True)
class Head:
    """`rate` is dN/dt, `prime` is N', `timed` is N[t + step], `call` is f(x) or N(t), and `name` is H or N_t."""

    form: Literal["rate", "prime", "timed", "call", "name"]
    name: str
    place: int
    time: str = ""
    step: int = 0
    arguments: tuple[str, ...] = ()
    primed: bool = False  # whether it was written N'
    factor: int = 0  # how many tokens stand before it and multiply it


def read_head(tokens: Sequence[Piece]) -> Head:
    if head := _bare_head(tokens):
        return head
    start = after_group(tokens, 0)
    while start < len(tokens):
        head = _bare_head(tokens[start:]) if len(tokens) - start < _LONGEST_HEAD else None
        if head and (head.form in ("rate", "prime") or head.step > 0) and _is_factor(tokens[:start], head):
            return replace(head, factor=start)
        start = after_group(tokens, start)
    text, place = _spelt(tokens), offset(tokens[0])
    if re.fullmatch(rf"{_NAME}_\w\+\d+", text):
        raise TextError(f"'{text}' is ambiguous. Put the whole subscript in braces, as in N_{{t+1}}.", place)
    if re.search(r"['@]'|(?<!\w)d\^\(?\d", text):
        raise TextError(HIGHER_ORDER, place)
    if "Delta" in tokens[:-1]:
        raise TextError("A difference cannot be the left side. Write it as N[t+1] = N[t] + ....", place)
    raise TextError(
        "The left side should be like N[t+1], dN/dt, f(x) or H. Solve the equation for one of these.", place
    )


def _is_factor(tokens: Sequence[Piece], head: Head) -> bool:
    """Whether they multiply what follows, and are not a term beside it or an operator on it."""
    if len(split_at(tokens[1:] if tokens[0].type == "SIGN" else tokens, "SIGN")) > 1:
        return False
    has_derivative = re.search(rf"@|/\(?d ?{head.time or 't'}\b|\)\(d ?{head.time or 't'}\)|^d_", _spelt(tokens))
    has_function = any(
        part and part[0].lower() in BUILT_IN and part[-1].type != "CLOSE" for part in split_at(tokens, "TIMES")
    )
    return not (has_derivative or has_function or tokens[-1] in ("/", "Delta") or tokens[-1].type == "CARET")


def _spelt(tokens: Sequence[Piece]) -> str:
    """As text. A space stays between two words, so that they cannot be taken for one name."""
    text = ""
    for token in tokens:
        if token.type in ("NAME", "NUMBER", "FRAC") and text[-1:].isalnum():
            text += " "
        text += f"_{token}" if token.type == "SUB" else {"OPEN": "(", "CLOSE": ")", "DOT": "@"}.get(token.type, token)
    return re.sub(r"\(\(([^()]*)\)\)", r"(\1)", text)


def _bare_head(tokens: Sequence[Piece]) -> Head | None:
    text, place = _spelt(with_own_labels(tokens)), offset(tokens[0])
    for pattern in _RATES:
        if (match := re.fullmatch(pattern, text)) and match["at"] in (None, "t", match["time"]):
            return Head("rate", match["name"], place, match["time"])
    if match := re.fullmatch(rf"{_NAME}@(_\w+)?{_AT}", text):
        return Head("rate", match["name"] + (match[2] or ""), place, "t")
    if match := re.fullmatch(rf"{_NAME}'(_\w+)?(?:\({_LETTER}\))?", text):
        name = match["name"] + (match[2] or "")
        return Head("rate" if match["time"] else "prime", name, place, match["time"] or "", primed=True)
    if match := re.fullmatch(rf"{_NAME}(_)?\((?:(\w+),)?(?:{_LETTER}([-+]\d{{1,9}})?|(\d{{1,9}})\+(\w))\)", text):
        square = any(token == "[" for token in tokens)
        if match[2] or square or (not match[3] and (match[5] or match[6])):
            name = match["name"] + (f"_{match[3]}" if match[3] else "")
            return Head("timed", name, place, match["time"] or match[7], int(match[5] or match[6] or 0))
    if match := re.fullmatch(rf"{_NAME}\((.+)\)", text):
        arguments = tuple(match[2].split(","))
        if all(re.fullmatch(r"\w+(?:_?\(\w(?:-\d+)?\))?", argument) for argument in arguments):
            return Head("call", match["name"], place, arguments=arguments)
    return Head("name", text, place) if re.fullmatch(_NAME, text) else None
