"""Terms that have a second reading. Each is settled by the model's names, or refused."""

import re
from collections import deque

import sympy as sp
from lark import Token

from symhost.language.forms import NOW
from symhost.language.grammar import number_or_factor, offset
from symhost.language.trees import Items, next_is, words_in
from symhost.language.vocabulary import Vocabulary
from symhost.model.symbols import exact
from symhost.support.errors import TextError


def refuse_loose_number(factor: sp.Expr, items: Items) -> None:
    """Text from a PDF has `x 2` for a square, and for a subscript too."""
    is_name = factor.is_Symbol or (factor.has(NOW) and factor.is_Function and factor.args == (NOW,))
    if is_name and items[0].isdigit() and not next_is(deque(list(items)[1:2]), "CARET"):
        raise TextError(f"The number {items[0]} after a name is ambiguous. Put *, ^ or _ before it.", offset(items[0]))


def read_numeral(vocabulary: Vocabulary, token: Token) -> sp.Expr:
    has_e = "e" in vocabulary.seen_alone or "e" in vocabulary.known
    if has_e and getattr(token, "latex", False) and re.fullmatch(r"(?!1e)[\d.]+e[-+]\d+", token):
        raise TextError(
            f"'{token}' is ambiguous, since e is a parameter. Put a space after e, or write a power of 10.",
            offset(token),
        )
    return exact(token.value, "A number")


def refuse_star_or_product(vocabulary: Vocabulary, name: str, sign: Token) -> None:
    known = vocabulary.known
    if f"{name}_star" not in known and name in known | vocabulary.seen_alone:
        raise TextError(f"'{name}*' before a sign is ambiguous. Write {name}^* or {name}*(-...).", offset(sign))


def exponent_has_subscript(vocabulary: Vocabulary, name: str, items: Items) -> bool:
    """In plain text `x^n_1` is x to the power n_1. In LaTeX the subscript is that of x."""
    exponent, mark = items[1], items[2]
    if not isinstance(exponent, Token) or exponent.type != "NAME":
        return False
    if mark.type == "UNDER" or mark == vocabulary.time:
        return vocabulary.is_timed(exponent) and not vocabulary.is_timed(name)
    on_base, on_exponent = (vocabulary.resolve(f"{stem}_{mark}") in vocabulary.known for stem in (name, exponent))
    if not getattr(exponent, "latex", False):
        return on_exponent or not on_base
    if not on_base and (on_exponent or vocabulary.is_timed(name)):
        raise TextError(
            f"This is ambiguous: {name}^{{{exponent}_{mark}}} or {name}_{mark}^{exponent}. Write one of these.",
            offset(exponent),
        )
    return False


def refuse_numbered(name: str, number: Token, is_state: bool, last: bool) -> None:
    """`N(0)` is not N times 0, and a closing `(2)` is seldom a factor."""
    if number.type != "NUMBER" or re.match(r"0?\.", number):
        return
    if last and number != "0":
        raise TextError(number_or_factor(number), offset(number))
    if is_state:
        raise TextError(
            f"{name}({number}) is a state at a fixed time. Use a parameter for it, or * for a product.",
            offset(number),
        )


def refuse_other_clock(vocabulary: Vocabulary, name: str, items: Items, place: int) -> None:
    """Where the time is t, `N[n]` is not N times n, and `N_{n-1}` is not a parameter."""
    state, _, below = name.rpartition("_")
    if vocabulary.is_timed(name) and next_is(items, "group"):
        bracket, *words, _ = words_in(items[0])
        lagged = re.fullmatch(r"([tnk])[-+]\d+", "".join(words)) and bracket == "["
        letter = words[0] if bracket in ("(", "[") and (lagged or [w.type for w in words] == ["NAME"]) else ""
        state = name
    else:
        match = re.fullmatch(r"t|\{[tnk][-+]\d+\}", below)
        letter = below.strip("{")[0] if match and state in vocabulary.timed and name not in vocabulary.known else ""
    if letter and letter not in vocabulary.known:
        raise TextError(
            f"{state} is taken at {letter}, but the time is called {vocabulary.time}. "
            "Use one letter for the time, or * for a product.",
            place,
        )


class PaperStates:
    """Papers mark an equilibrium with a hat or a bar, and change a state's case. One formula must keep to one way."""

    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self._marks: dict[str, str] = {}
        self._cases: dict[str, str] = {}

    def state(self, name: str, timed: bool, starred: bool, place: int) -> str:
        """The state that a name stands for, or else the name itself."""
        vocabulary, written, mark = self.vocabulary, name, "*" if starred else ""
        if name not in vocabulary.known:
            if marked := vocabulary.marked_state(name):
                name, mark = marked
                written = name
            elif (timed or starred) and name.swapcase() in vocabulary.timed:
                name = name.swapcase()
        if name in vocabulary.timed:
            if mark and self._marks.setdefault(name, mark) != mark:
                raise TextError(
                    f"{name} is marked in two ways ({self._marks[name]} and {mark}), which may be two equilibria. "
                    "Use one mark, or define the other in `where`.", place,
                )  # fmt: skip
            if self._cases.setdefault(name, written) != written:
                raise TextError(
                    f"Both {name} and {name.swapcase()} occur, but the model has only {name}. "
                    f"Write {name} throughout, or say what {name.swapcase()} is in `where`.", place,
                )  # fmt: skip
        return name
