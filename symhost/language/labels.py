"""Which superscripts are labels, as in S^0 and K^{max}, and which are powers. A label becomes part of its name."""

import itertools
import re
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, replace

from symhost.language.grammar import offset
from symhost.language.tokens import UPRIGHT, Mention, Piece, after_group, kind_at, mentions, subscripts
from symhost.language.vocabulary import LABEL_WORDS, Vocabulary
from symhost.model.names import GREEK, SIGNS, parts_of
from symhost.support.errors import TextError


@dataclass(frozen=True)
class _Raised:
    """A superscript on a name that is one word, one whole number or one sign. It fills `tokens[caret:end]`."""

    base: Mention
    caret: int
    pieces: Sequence[Piece]
    end: int
    bracketed: bool = False  # as in S^{(1)}
    starred: bool = False  # as in S^{(1)*}

    @property
    def word(self) -> str:
        return "".join(self.pieces).removeprefix("^")

    @property
    def label(self) -> str:
        return SIGNS.get(self.word, self.word)


def with_labels(tokens: Sequence[Piece], vocabulary: Vocabulary) -> list[Piece]:
    """The tokens with each label turned into a subscript. A superscript that may be either is refused."""
    found = list(_superscripts(tokens, vocabulary))
    judge = _Judge(tokens, found, vocabulary)
    labelled = _lowered(tokens, [raised for raised in found if judge.is_label(raised)])
    for before, token in itertools.pairwise(labelled):
        if token == "^+" and before.type == "CLOSE":
            raise TextError("'^+' is not a power. For the positive part, write max(..., 0).", offset(token))
    return labelled


def with_own_labels(tokens: Sequence[Piece]) -> list[Piece]:
    """For a left side, which introduces its name: only a bare number is not a label there."""
    found = _superscripts(tokens, Vocabulary())
    return _lowered(tokens, [r for r in found if r.bracketed or r.word == "0" or not r.word.isdigit()])


def _lowered(tokens: Sequence[Piece], labels: Sequence[_Raised]) -> list[Piece]:
    result = list(tokens)
    for raised in sorted(labels, key=lambda raised: -raised.base.start):
        start, caret = raised.base.start, raised.caret
        result[caret : raised.end] = [tokens[caret].respelt("STAR", "*")] if raised.starred else []
        result.insert(start + 1, tokens[caret].respelt("SUB", f"sup_{raised.label}"))
    return result


def _superscripts(tokens: Sequence[Piece], vocabulary: Vocabulary) -> Iterator[_Raised]:
    reach = 0
    for base in mentions(tokens, vocabulary.time):
        is_exponential = base.name == "exp1" or (base.name == "e" and "e" not in vocabulary.known)
        in_braces = base.start > 0 and tokens[base.start - 1] == "{" and kind_at(tokens, base.end) == "CLOSE"
        caret = base.end + 1 if in_braces else base.end  # word processors write {S}^{0}
        if kind_at(tokens, caret) != "CARET" or tokens[caret].face == "**" or base.in_subscript:
            continue
        if base.start < reach or is_exponential or vocabulary.is_built_in(tokens[base.start].value):
            continue
        if raised := _superscript(tokens, base, caret):
            reach = raised.end
            if tokens[caret].latex and kind_at(tokens, reach - 1) == "NAME":  # R^C_0 is R_0^C
                name = "_".join([base.name, *subscripts(tokens, reach, vocabulary.time)[0]])
                raised = replace(raised, base=replace(base, name=name))
            yield raised


def _superscript(tokens: Sequence[Piece], base: Mention, place: int) -> _Raised | None:
    caret, first = tokens[place], place + 1
    if caret != "^":
        return _Raised(base, place, [caret], first)
    if kind_at(tokens, first) == "OPEN":
        end = after_group(tokens, first)
        inside = list(tokens[first + 1 : end - 1])
        starred = len(inside) > 1 and inside[-1] == "*"
        if starred:
            inside.pop()
        bracketed = len(inside) > 2 and inside[0] == "(" and inside[-1] == ")"
        if bracketed:
            inside = inside[1:-1]
        is_sign = len(inside) == 1 and inside[0].type == "SIGN"
        return _Raised(base, place, inside, end, bracketed, starred) if is_sign or _is_word(inside) else None
    end = first + 1
    while kind_at(tokens, end) == "NAME" and _is_word(tokens[first : end + 1]):
        end += 1
    if "".join(tokens[first:end]) not in LABEL_WORDS:
        end = first + 1  # TeX raises one letter alone
    is_call = kind_at(tokens, end) == "OPEN" and tokens[first] in ("min", "max") and not caret.latex
    return _Raised(base, place, tokens[first:end], end) if _is_word(tokens[first:end]) and not is_call else None


def _is_word(pieces: Sequence[Piece]) -> bool:
    """Whether they are a whole number, or letters with no space between."""
    if len(pieces) == 1 and pieces[0].type == "NUMBER":
        return pieces[0].isdigit()
    touch = all(offset(a) + len(a) == offset(b) for a, b in itertools.pairwise(pieces))
    return bool(pieces) and touch and all(piece.type == "NAME" and piece.isalnum() for piece in pieces)


class _Judge:
    """Decides from what is declared, and from how the same letters are used elsewhere in the text."""

    def __init__(self, tokens: Sequence[Piece], found: Sequence[_Raised], vocabulary: Vocabulary) -> None:
        self.tokens, self.vocabulary = tokens, vocabulary
        self.known = {parts_of(name) for name in vocabulary.known}
        self.declared = {(parts.stem, parts.label) for parts in self.known if parts.label}
        self.siblings: dict[str, set[str]] = {}
        for raised in found:
            self.siblings.setdefault(raised.base.name, set()).add(raised.word)
        above = {place for raised in found for place in range(raised.caret, raised.end)}
        used = {m.name for m in mentions(tokens, vocabulary.time) if m.start not in above and not m.in_subscript}
        used |= {raised.word for raised in found if self._is_power_of_state(raised)}
        self.used = vocabulary.known | (used - LABEL_WORDS)

    def _is_state(self, name: str) -> bool:
        return self.vocabulary.is_timed(self.vocabulary.resolve(name))

    def _is_power_of_state(self, raised: _Raised) -> bool:
        """As n is in x^n, which makes K^n a power too."""
        is_plain = len(raised.pieces) == 1 and not (raised.bracketed or self._is_upright(raised) or raised.word == "o")
        return is_plain and self._is_state(raised.base.name)

    def _is_upright(self, raised: _Raised) -> bool:
        """Upright type marks a label, unless the whole term is set in it."""
        return raised.pieces[0].face == UPRIGHT and (
            len(raised.word) > 1 or self.tokens[raised.base.start].face != UPRIGHT
        )

    def is_label(self, raised: _Raised) -> bool:
        base = parts_of(raised.base.name)
        declared = (base.stem, raised.label) in self.declared
        if raised.word.isdigit():
            verdict = self._number(raised, declared)
        elif declared:
            verdict = True
        elif raised.word in SIGNS:
            verdict = self._sign(raised)
        elif raised.bracketed:
            verdict = None if len(raised.word) == 1 or raised.word not in LABEL_WORDS else True
        elif len(raised.word) == 1 or raised.word in GREEK:
            verdict = self._letter(raised)
        else:
            verdict = self._word(raised)
        if verdict is None:
            raise TextError(self._refusal(raised), offset(self.tokens[raised.base.start]))
        return verdict

    # Each of these gives True for a label, False for a power, and None where both are likely.

    def _number(self, raised: _Raised, declared: bool) -> bool | None:
        name, word = raised.base.name, raised.word
        if word.startswith("0") or (word == "1" and (declared or raised.bracketed)):
            return True
        is_own_name = parts_of(name) in self.known
        numbered = "1" in self.siblings[name] or (parts_of(name).stem, "1") in self.declared
        if raised.bracketed:
            return True if declared or numbered or not is_own_name else None
        if word == "1":
            return None
        if is_own_name or not (declared or numbered):
            return False
        return declared or None

    def _sign(self, raised: _Raised) -> bool | None:
        sign = raised.pieces[0]
        if sign.type == "CARET" and kind_at(self.tokens, raised.end) in ("NAME", "NUMBER", "OPEN", "FRAC", "ROOT"):
            following = self.tokens[raised.end]
            apart = sign.latex and offset(following) > offset(sign) + len(sign)
            paired = {"+", "-"} <= self.siblings[raised.base.name]
            if not (apart or paired) and (raised.word == "-" or following.type == "NUMBER"):
                return False
        return None if self._is_state(raised.base.name) else True

    def _letter(self, raised: _Raised) -> bool | None:
        name, letter = raised.base.name, raised.word
        if letter not in self.used and any(letter == label for _, label in self.declared):  # \beta^h beside S^h
            return True
        if parts_of(name) in self.known or self._is_state(name):
            if letter in self.used or not (self._is_upright(raised) or letter == "o"):  # S^o is a way to type S^0
                return False
            return letter.isupper() or None
        is_free = letter not in self.used or self._is_state(letter)
        capital = len(letter) == 1 and letter.isupper()
        if is_free and (self._is_upright(raised) or (capital and parts_of(name) == parts_of("R_0"))):
            return True
        has_time = kind_at(self.tokens, raised.end) in ("OPEN", "SUB", "UNDER") and self._is_state(letter)
        if not is_free or has_time or not raised.pieces[0].latex:
            return False
        has_sibling = any(word != letter and word.isalpha() and word not in self.used for word in self.siblings[name])
        is_doubtful = has_sibling or self._is_state(letter) or (capital and letter != "T")  # s^T lasts a time T
        return None if is_doubtful else False

    def _word(self, raised: _Raised) -> bool | None:
        word, pieces = raised.word, raised.pieces
        if word in self.used and ((len(pieces) == 1 and pieces[0].face != UPRIGHT) or word in self.vocabulary.known):
            return False
        if pieces[0].face == UPRIGHT:
            return True
        is_product = len(pieces) > 1 and all(piece in self.used for piece in pieces)
        if word in LABEL_WORDS or (len(pieces) > 3 and not any(piece in self.used for piece in pieces)):
            return None if is_product else True
        if len(pieces) == 1:
            return False
        states = [piece for piece in pieces if self._is_state(piece)]
        if len(states) == len(pieces):
            return False if parts_of(raised.base.name) in self.known else None
        return False if is_product or (states and len(pieces) == 2) else None

    def _refusal(self, raised: _Raised) -> str:
        name, word = raised.base.name, raised.word
        shown = f"{name}^{{({word})}}" if raised.bracketed else f"{name}^{{{word}}}"
        if word in SIGNS:
            other = f"For the positive part write max({name}, 0), and for the next value {name}[t+1]."
        elif word == "1":
            other = f"For the power write {name} alone, and put a fraction in brackets."
        else:
            other = f"For a power write {name}**({'*'.join(raised.pieces)})."
        key = re.sub("[{}]", "", shown)
        return f"The superscript in {shown} is ambiguous. {other} For a name, declare '{key}' as a parameter."
