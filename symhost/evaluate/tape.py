"""Expressions as straight-line code. Every name in the code is generated here, so no user text is ever run."""

from collections.abc import Callable, Iterable, Mapping, Sequence
from contextlib import suppress
from dataclasses import dataclass
from fractions import Fraction
from functools import reduce
from typing import Any

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symhost.algebra.cancellation import exponential_pairs
from symhost.algebra.ring import cancelled, is_exponential
from symhost.algebra.shorthand import Shorthand, leaves
from symhost.model.symbols import gamma_quantile, size
from symhost.support.budget import Abandoned
from symhost.support.errors import InputError

CALLS = {
    sp.exp: "exp", sp.sin: "sin", sp.cos: "cos", sp.tan: "tan", sp.atan: "atan", sp.sinh: "sinh", sp.cosh: "cosh",
    sp.tanh: "tanh", sp.Abs: "absolute", gamma_quantile: "gamma_quantile", expm1: "expm1", log1p: "log1p",
}  # fmt: skip
OPERATORS = ("+", "-", "*", "/")
MAX_JOINED = 8  # terms of an exponent that are worth factoring


@dataclass(frozen=True)
class Code:
    """Source that defines `outer(*early)`, which returns `inner(*late)`. It can be pickled and sent to workers."""

    source: str
    constants: tuple[Fraction, ...]

    def bind(self, backend: Mapping[str, Any]) -> Callable[..., Callable[..., tuple[Any, ...]]]:
        scope = {"__builtins__": {}, **backend}
        scope |= {f"c{j}": backend["constant"](value) for j, value in enumerate(self.constants)}
        exec(compile(self.source, "<symhost>", "exec"), scope)
        return scope["outer"]


def generate(
    outputs: Iterable[sp.Expr], early: Sequence[sp.Expr], late: Sequence[sp.Expr] = (), *, accurate: bool = True
) -> Code:
    """Code for the outputs. What depends on the early inputs alone is computed once, outside `inner`.

    With `accurate`, `1 - exp(x)` and `log(1 + x)` become `expm1` and `log1p`.
    """
    tape = _Tape([*early, *late], accurate)
    results = [tape.visit(sp.sympify(expr, strict=True)) for expr in outputs]
    return Code(tape.source(results, len(early), len(late)), tuple(tape.constants))


def _factored(terms: list[sp.Expr]) -> list[sp.Expr]:
    total = sp.Add(*terms)
    if len(terms) > 1 and not total.atoms(sp.Function, sp.Sum, sp.Integral):
        with suppress(Abandoned, ZeroDivisionError):
            if size(product := cancelled(total)) < size(total):
                return [product]
    return terms


class _Tape:
    def __init__(self, inputs: Sequence[sp.Expr], accurate: bool) -> None:
        self.accurate = accurate
        self.steps: list[tuple[str, tuple[int, ...]]] = [("input", ())] * len(inputs)
        self.needs = [1 << j for j in range(len(inputs))]  # which inputs each step depends on
        self.inputs = {expr: j for j, expr in enumerate(inputs)}
        self.constants: list[Fraction] = []
        self._known: dict[Any, int] = {}
        self._visited: dict[sp.Basic, int] = {}

    def emit(self, operation: str, *args: int) -> int:
        if (operation, args) not in self._known:
            self._known[operation, args] = len(self.steps)
            self.steps.append((operation, args))
            self.needs.append(reduce(int.__or__, (self.needs[a] for a in args), 0))
        return self._known[operation, args]

    def constant(self, value: Fraction | int) -> int:
        if value not in self._known:
            self._known[value] = self.emit(f"c{len(self.constants)}")
            self.constants.append(Fraction(value))
        return self._known[value]

    def fold(self, operation: str, items: Iterable[int]) -> int:
        # Slowly varying operands first: their partial results are hoisted, or stay small under broadcasting.
        return reduce(lambda a, b: self.emit(operation, a, b), sorted(items, key=lambda j: (self.needs[j], j)))

    def visit(self, node: sp.Basic) -> int:
        if node in self.inputs:
            return self.inputs[node]
        if node not in self._visited:
            self._visited[node] = self._translate(node)
        return self._visited[node]

    def _translate(self, node: sp.Basic) -> int:
        if node.is_Rational or node.is_Float:
            return self.constant(Fraction(str(node)) if node.is_Float else Fraction(node.p, node.q))
        if isinstance(node, Shorthand):
            return self.visit(node.definition)
        if node.is_Add:
            return self._sum(list(node.args))
        if node.is_Mul or (node.is_Pow and node.exp.is_Integer):
            return self._product(node)
        if node.is_Pow:
            if node.exp is sp.S.Half:
                return self.emit("sqrt", self.visit(node.base))
            if self.accurate and node.base.is_Add and sp.S.One in node.base.args:
                return self.emit("exp", self._logarithm(node))
            return self.emit("power", self.visit(node.base), self.visit(node.exp))
        if isinstance(node, sp.log):
            return self._logarithm(node.args[0])
        if node.func in CALLS:
            return self.emit(CALLS[node.func], *map(self.visit, node.args))
        return self._special(node)

    def _special(self, node: sp.Basic) -> int:
        if node is sp.E:
            return self.emit("exp", self.constant(1))
        if node is sp.pi:
            return self.emit("*", self.constant(4), self.emit("atan", self.constant(1)))
        if node in (sp.nan, sp.zoo, sp.oo, -sp.oo, sp.I):
            return self.emit("log", self.constant(-1))
        if isinstance(node, sp.LambertW):
            return self.emit("lambert" if len(node.args) == 1 else "lambert_lower", self.visit(node.args[0]))
        if isinstance(node, sp.Mod | sp.floor):  # of the time, so only the back ends that runs use have them
            return self.emit("mod" if isinstance(node, sp.Mod) else "floor", *map(self.visit, node.args))
        if isinstance(node, sp.Min | sp.Max):
            return self.fold("minimum" if isinstance(node, sp.Min) else "maximum", map(self.visit, node.args))
        if isinstance(node, sp.Piecewise):
            result = self.visit(sp.nan)
            for value, test in reversed(node.args):
                result = self._choose(test, self.visit(value), result)
            return result
        if isinstance(node, sp.Sum | sp.Product):
            return self._over_index(node)
        name = getattr(node, "name", node.func.__name__)
        what = "function" if node.args else "symbol"
        raise InputError(f"The {what} '{name}' has no numerical value. Give it a value or a definition in the model.")

    def _choose(self, test: sp.Basic, yes: int, no: int) -> int:
        if test in (sp.true, sp.false):
            return yes if test else no
        if isinstance(test, sp.And):
            return reduce(lambda inner, part: self._choose(part, inner, no), test.args, yes)
        if isinstance(test, sp.Or):
            return reduce(lambda inner, part: self._choose(part, yes, inner), test.args, no)
        if isinstance(test, sp.Eq | sp.Ne):
            apart = self.emit("absolute", self.visit(test.lhs - test.rhs))
            return self.emit("if_positive", apart, *((yes, no) if isinstance(test, sp.Ne) else (no, yes)))
        if not test.is_Relational:
            return self._choose(test.to_nnf(), yes, no)
        if test.rel_op in "<>":
            return self.emit("if_positive", self.visit(test.gts - test.lts), yes, no)
        return self.emit("if_positive", self.visit(test.lts - test.gts), no, yes)

    def _over_index(self, node: sp.Expr) -> int:
        ((index, first, last),) = node.limits
        key = node, tuple(self.inputs.get(symbol) for symbol in sorted(leaves(node), key=str))
        if key in self._known:  # or a sum inside a sum would be written out once for each member
            return self._known[key]
        inputs, visited, terms = self.inputs, self._visited, []
        for value in range(int(first), int(last) + 1):
            self.inputs, self._visited = inputs | {index: self.constant(value)}, {}
            terms.append(self.visit(node.function))
        self.inputs, self._visited = inputs, visited
        return self._known.setdefault(key, self.fold("+" if isinstance(node, sp.Sum) else "*", terms))

    def _logarithm(self, node: sp.Expr) -> int:
        if isinstance(node, sp.exp):
            return self.visit(node.args[0])
        if node.is_Pow and is_exponential(node):
            return self.emit("*", self.visit(node.exp), self._logarithm(node.base))
        sums = [factor for factor in node.args if factor.is_Add] if node.is_Mul else []
        spread = sp.Add(*(term * node / sums[0] for term in sums[0].args)) if len(sums) == 1 else node  # (k + x)/k
        if self.accurate and spread.is_Add and sp.S.One in spread.args:
            return self.emit("log1p", self.visit(spread - 1))
        return self.emit("log", self.visit(node))

    def _sum(self, terms: list[sp.Expr]) -> int:
        added, subtracted = list[int](), list[int]()
        for rest, powers in exponential_pairs(terms) if self.accurate else ():
            change = self.emit("expm1", self.fold("+", map(self._logarithm, powers)))
            negative = rest.could_extract_minus_sign()
            scale = -rest if negative else rest
            (subtracted if negative else added).append(
                change if scale == 1 else self.emit("*", self.visit(scale), change)
            )
        for term in terms:
            if term.as_coeff_Mul()[0].is_negative:
                subtracted.append(self.visit(-term))
            else:
                added.append(self.visit(term))
        if not added:
            return self.emit("negative", self.fold("+", subtracted))
        total = self.fold("+", added)
        return self.emit("-", total, self.fold("+", subtracted)) if subtracted else total

    def _product(self, node: sp.Expr) -> int:
        above, below = list[int](), list[int]()
        parts = sp.Mul.make_args(node)
        if self.accurate and sum(map(self._holds_exponential, parts)) > 1:
            parts = [factor for part in parts for factor in self._opened(part)]
        exponentials = [part for part in parts if isinstance(part, sp.exp)]
        if len(exponentials) > 1:  # split for the algebra; apart, they can overflow where their product does not
            above.append(self.emit("exp", self._exponent([part.args[0] for part in exponentials])))
            parts = [part for part in parts if part not in exponentials]
        for part in parts:
            if part.is_Pow and part.exp.is_Integer:
                (above if part.exp > 0 else below).append(
                    self._integer_power(self.visit(part.base), abs(int(part.exp)))
                )
            else:
                above.append(self.visit(part))
        newest = max(self.needs[j].bit_length() for j in above + below)
        slow = [j for j in below if self.needs[j].bit_length() < newest]
        if slow and len(slow) < len(above + below):
            early = [j for j in above if self.needs[j].bit_length() < newest]
            above = [j for j in above if j not in early]
            above.append(self.emit("/", self.fold("*", early or [self.constant(1)]), self.fold("*", slow)))
            below = [j for j in below if j not in slow]
        top = self.fold("*", above or [self.constant(1)])
        return self.emit("/", top, self.fold("*", below)) if below else top

    def _holds_exponential(self, part: sp.Expr) -> bool:
        return any(isinstance(factor, sp.exp) for factor in self._opened(part))

    def _opened(self, part: sp.Expr) -> list[sp.Expr]:
        """The factors of a name that hides an exponential."""
        name, n = part.args if part.is_Pow and part.exp.is_Integer else (part, 1)
        if not isinstance(name, Shorthand) or name in self.inputs:
            return [part]
        factors = [factor**n for inner in sp.Mul.make_args(name.definition) for factor in self._opened(inner)]
        return factors if any(isinstance(factor, sp.exp) for factor in factors) else [part]

    def _exponent(self, terms: list[sp.Expr]) -> int:
        """Their sum, factored where that is shorter: (T - T0)**2 keeps the digits that its three terms would lose."""
        groups: dict[sp.Expr, list[sp.Expr]] = {}
        for term in terms:
            groups.setdefault(sp.denom(term.as_coeff_Mul()[1]), []).append(term)
        if self.accurate and len(terms) <= MAX_JOINED:
            terms = [term for group in groups.values() for term in _factored(group)]
        return self.fold("+", map(self.visit, terms))

    def _integer_power(self, base: int, n: int) -> int:
        if n == 1:
            return base
        square = self.emit("square", self._integer_power(base, n // 2))
        return self.emit("*", square, base) if n % 2 else square

    def source(self, results: list[int], early: int, late: int) -> str:
        last_use = dict.fromkeys(results, len(self.steps))
        for j in reversed(range(len(self.steps))):
            if j in last_use:
                for arg in self.steps[j][1]:
                    last_use.setdefault(arg, j)
        inner = [bool(mask >> early) for mask in self.needs]
        kept = {a for j in last_use if inner[j] for a in self.steps[j][1] if not inner[a]}
        names = [f"x{j}" for j in range(early + late)]
        lines: tuple[list[str], list[str]] = ([], [])
        spare: tuple[list[str], list[str]] = ([], [])  # reusing names frees arrays early, so blocks stay in cache
        for j, (operation, args) in list(enumerate(self.steps))[early + late :]:
            if not args or j not in last_use:
                names.append(operation)
                continue
            operands = [names[a] for a in args]
            for a in dict.fromkeys(args):
                if last_use[a] == j and self.steps[a][1] and a not in kept:
                    spare[inner[a]].append(names[a])
            names.append(spare[inner[j]].pop() if spare[inner[j]] else f"v{j}")
            value = f" {operation} ".join(operands) if operation in OPERATORS else f"{operation}({', '.join(operands)})"
            lines[inner[j]].append(f"{names[j]} = {value}")
        return "\n".join([
            f"def outer({', '.join(names[:early])}):",
            *(f"    {line}" for line in lines[0]),
            f"    def inner({', '.join(names[early : early + late])}):",
            *(f"        {line}" for line in lines[1]),
            f"        return ({''.join(names[r] + ', ' for r in results)})",
            "    return inner",
        ])  # fmt: skip
