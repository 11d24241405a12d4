"""The names that a formula may use, and how a run of letters falls apart into them."""

import re
from collections.abc import Collection
from dataclasses import dataclass, field

import sympy as sp

from symhost.model.families import index_of
from symhost.model.names import GREEK, Parts, find_name, parts_of, same_name
from symhost.model.symbols import gamma_quantile
from symhost.support.errors import TextError

BUILT_IN = {
    "exp": sp.exp, "log": sp.log, "ln": sp.log, "log10": lambda x: sp.log(x, 10), "sqrt": sp.sqrt, "abs": sp.Abs,
    "min": sp.Min, "max": sp.Max, "sin": sp.sin, "cos": sp.cos, "tan": sp.tan, "atan": sp.atan, "arctan": sp.atan,
    "sinh": sp.sinh, "cosh": sp.cosh, "tanh": sp.tanh, "lambertw": sp.LambertW, "gamma_quantile": gamma_quantile,
    "arcsin": lambda x: sp.atan(x / sp.sqrt(1 - x**2)), "arccos": lambda x: 2 * sp.atan(sp.sqrt((1 - x) / (1 + x))),
}  # fmt: skip
OF_TIME = {"mod": sp.Mod, "floor": sp.floor}  # names of functions only before a bracket
FORMS = ("piecewise", "if", "ifelse", "sum", "product", "integral")
LABEL_WORDS = frozenset("in out max min opt crit tot total eq ref ext int init eff ss sat thr old new env".split())


class UnknownNameError(TextError):
    """A formula has a name that its model lacks. `name` is spelt as the model would spell it."""

    def __init__(self, message: str, offset: int = 0, name: str = "") -> None:
        super().__init__(message, offset)
        self.name = name


@dataclass
class Vocabulary:
    time: str = "t"
    timed: set[str] = field(default_factory=set)  # states, and helpers that take a time
    symbols: set[str] = field(default_factory=set)  # declared parameters and named expressions
    functions: set[str] = field(default_factory=set)
    indices: dict[str, tuple[sp.Expr, sp.Expr]] = field(default_factory=dict)
    aliases: dict[str, str] = field(default_factory=dict)
    seen_alone: set[str] = field(default_factory=set)  # undeclared names that somewhere stand as plain factors
    faces: dict[str, str] = field(default_factory=dict)  # every name as the model spells it, and its face
    varying: set[str] = field(default_factory=set)  # helpers without a time that are made of states
    repeating: set[str] = field(default_factory=set)  # parameters with a list of values, which may take a time
    preamble: str = ""  # a text that defines the macros in force
    primed: bool = False  # whether a prime marks a derivative or a next value
    met: set[str] = field(default_factory=set)  # names that a formula has used in their own face
    closed: bool = False  # whether an unknown name is an error rather than a new parameter
    at_equilibrium: bool = False  # whether a bare state is its equilibrium value

    @property
    def known(self) -> set[str]:
        return self.timed | self.symbols | self.functions | set(self.indices) | set(self.aliases)

    def resolve(self, name: str) -> str:
        """The model's own spelling of a name."""
        known, parts = self.known, parts_of(name)
        if found := same_name(name, known):
            return found
        member = "_".join([parts.stem, *parts.subscripts])
        if parts_of(member) == parts and any(f"{parts.stem}_{i}" in known | set(self.faces) for i in self.indices):
            return member
        if self.closed and parts.label and not self.faces.get(typed := find_name(name, known)):
            return typed  # plain text has S_in where a paper has S^{in}
        return same_name(name, self.faces) or name

    def alike(self, name: str) -> dict[str, str]:
        """The known names that differ from this one in their face at most, each with its face."""
        parts = parts_of(name).faceless
        names = sorted(other for other in self.known if parts_of(other).faceless == parts)
        return {other: parts_of(other).face or self.faces.get(other, "") for other in names}

    def marked_state(self, name: str) -> tuple[str, str] | None:
        """The state and the mark, for an equilibrium written with a hat, a bar, 'eq' or a sign below."""
        for mark in ("hat", "bar", "eq", "sup_eq", "plus", "minus"):
            stem = re.sub(rf"_{mark}(?=_|$)", "", name, count=1)
            if stem != name and (state := same_name(stem, self.timed | self.varying)):
                return state, mark
        return None

    def is_timed(self, name: str, counters: Collection[str] = ()) -> bool:
        """A family's member may be named by a number, an index, an end of its range, or one of the `counters`."""
        stem, _, subscript = name.rpartition("_")
        ends = {s.name for pair in self.indices.values() for end in pair for s in end.free_symbols}
        in_family = subscript.isdigit() or index_of(name) in self.indices
        in_family = in_family or (index_of(name) in {*ends, *counters} and name not in self.symbols)
        return name in self.timed or (in_family and any(f"{stem}_{i}" in self.timed for i in self.indices))

    def is_built_in(self, name: str) -> bool:
        return name not in self.known and (name.lower() in BUILT_IN or name.lower() in FORMS)

    def split(self, word: str, following: str, latex: bool, offset: int) -> list[str]:
        """In LaTeX `aP` is a product. In plain text it is one name, unless that could be a mistake."""
        stems = {name.split("_")[0] for name in self.known}
        stems |= {parts.stem + parts.subscripts[0] for parts in map(parts_of, self.known) if _is_numbered(parts)}
        stems |= {parts_of(name).stem for name in self.known if parts_of(name).face}
        whole = (
            word in stems
            or self.is_timed(self.resolve(word))
            or word in GREEK
            or word in ("true", "false", "inf")
            or self.is_built_in(word)
        )
        if len(word) == 1 or whole or (word == "gamma" and following.startswith("_quantile")):
            return [word]
        readings = _readings(word, stems | {"exp", "ln", "log"})
        has_time = re.match(rf"(?:\[|_[{{(]?|\()\s*{re.escape(self.time)}\b", following)
        if latex or (has_time and readings[0][-1] in self.timed):
            if len(readings) > 1:
                options = " or as ".join("*".join(reading) for reading in readings[:3])
                raise TextError(f"'{word}' can be read as {options}. Put spaces between the factors.", offset)
            return self._factors(word, readings[0], following, offset)
        pieces = readings[0]
        if len(pieces) == 2 and pieces[1] in ("0", "1"):  # nobody multiplies by these
            return [word]
        familiar = [piece in self.known or piece in self.seen_alone for piece in pieces]
        states = [piece for piece in pieces if piece in self.timed]
        if not following.startswith("_") and (all(familiar) or (states and len(pieces) - len(states) == 1)):
            raise TextError(
                f"'{word}' is ambiguous: one name, or the product {'*'.join(pieces)}. "
                f"Write the product with *, or declare {word} as a parameter.",
                offset,
            )
        return [word]

    def _factors(self, word: str, pieces: list[str], following: str, offset: int) -> list[str]:
        """Digits after a letter are its subscript, and what looks like a typed word is not taken apart."""
        unfamiliar = not any(piece in self.known or piece in self.seen_alone for piece in pieces)
        is_typed = (len(pieces) > 2 and unfamiliar and following.startswith("*")) or word[1:] in ("max", "min")
        factors: list[str] = []
        for piece in pieces:
            if piece.isdigit() and factors and not self.is_built_in(factors[-1]):
                is_typed |= factors[-1] in self.timed and piece not in ("0", "1")  # a square may have lost its height
                factors[-1] += piece
            else:
                factors.append(piece)
        if is_typed:
            raise TextError(
                f"'{word}' is ambiguous: one name, or the product {'*'.join(pieces)}. "
                f"Put spaces between the factors, or declare {word} as a parameter.",
                offset,
            )
        return factors


def _is_numbered(parts: Parts) -> bool:
    return bool(parts.subscripts) and parts.subscripts[0].isdigit()


def _readings(word: str, names: set[str]) -> list[list[str]]:
    """The ways to cut a word into the fewest names, single letters and numbers (at most three ways)."""
    best: list[list[list[str]]] = [[[]]]
    longest = max(map(len, names))
    for end in range(1, len(word) + 1):
        options = [
            [*reading, word[begin:end]]
            for begin in range(max(0, end - max(longest, 12)), end)
            if end - begin == 1 or word[begin:end] in names or word[begin:end].isdigit()
            for reading in best[begin]
        ]
        fewest = min(map(len, options))
        best.append([option for option in options if len(option) == fewest][:3])
    return best[-1]
