"""What the left side of an equation defines."""

import itertools
import re
from collections.abc import Sequence
from dataclasses import dataclass
from typing import Literal

from lark import Token

from symhost.language.grammar import offset
from symhost.support.errors import TextError

_NAME = r"(?P<name>[^\W\d_]\w*?)"
_LETTER = r"(?P<time>[^\W\d_]+)"
_AT = r"(?:\(\w+\))?"
_RATES = [
    rf"\(?d{_NAME}{_AT}\)?/\(?d{_LETTER}\)?",
    rf"frac\(d{_NAME}{_AT}\)\(d{_LETTER}\)",
    rf"(?:frac\(d\)\(d|d/d)(?P<time>[a-z])\)?{_NAME}{_AT}",
    rf"diff\({_NAME}{_AT},{_LETTER}\)",
]


@dataclass(frozen=True)
class Head:
    """`rate` is dN/dt, `prime` is N', `timed` is N[t + step], `call` is f(x) or N(t), and `name` is H or N_t."""

    form: Literal["rate", "prime", "timed", "call", "name"]
    name: str
    place: int
    time: str = ""
    step: int = 0
    arguments: tuple[str, ...] = ()


def read_head(tokens: Sequence[Token]) -> Head:
    spelled = {"OPEN": "(", "CLOSE": ")", "DOT": "@"}
    text = "".join(f"_{token}" if token.type == "SUB" else spelled.get(token.type, token) for token in tokens)
    text = re.sub(r"\(\(([^()]*)\)\)", r"(\1)", text)
    place = offset(tokens[0])
    for pattern in _RATES:
        if match := re.fullmatch(pattern, text):
            return Head("rate", match["name"], place, match["time"])
    if match := re.fullmatch(rf"{_NAME}@(_\w+)?{_AT}", text):
        return Head("rate", match["name"] + (match[2] or ""), place, "t")
    if match := re.fullmatch(rf"{_NAME}'(_\w+)?(?:\({_LETTER}\))?", text):
        return Head("rate" if match["time"] else "prime", match["name"] + (match[2] or ""), place, match["time"] or "")
    if sum(a.type == b.type == "NAME" for a, b in itertools.pairwise(tokens)) == 0:
        if match := re.fullmatch(rf"{_NAME}(_)?\((?:(\w+),)?(?:{_LETTER}([-+]\d{{1,9}})?|(\d{{1,9}})\+(\w))\)", text):
            square = any(token == "[" for token in tokens)
            if match[2] or square or (not match[3] and (match[5] or match[6])):
                name = match["name"] + (f"_{match[3]}" if match[3] else "")
                return Head("timed", name, place, match["time"] or match[7], int(match[5] or match[6] or 0))
        if match := re.fullmatch(rf"{_NAME}\((.+)\)", text):
            arguments = tuple(match[2].split(","))
            if all(re.fullmatch(r"\w+(?:_?\(\w(?:-\d+)?\))?", argument) for argument in arguments):
                return Head("call", match["name"], place, arguments=arguments)
        if re.fullmatch(_NAME, text):
            return Head("name", text, place)
    if re.fullmatch(rf"{_NAME}_\w\+\d+", text):
        raise TextError(f"'{text}' is ambiguous. Put the whole subscript in braces, as in N_{{t+1}}.", place)
    raise TextError(
        "The left side should be like N[t+1], dN/dt, f(x) or H. Solve the equation for one of these.", place
    )
