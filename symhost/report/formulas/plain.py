"""Formulas in the plain model language, so that whatever is printed can be read back."""

from typing import Any

import sympy as sp

from symhost.model.seasons import WINDOW
from symhost.model.symbols import is_negative, name_of
from symhost.report.formulas.order import Notation, decimal


def figure(value: Any, digits: int = 6) -> str:
    """A measured number, real or complex."""
    if isinstance(value, complex) and value.imag:
        return f"{value.real:.{digits}g} {'-' if value.imag < 0 else '+'} {abs(value.imag):.{digits}g}i"
    return f"{float(value.real) + 0.0:.{digits}g}"


class Plain:
    """
    >>> a, k, x = sp.symbols("a k x")
    >>> Plain()(1 - (1 + a * x / k) ** -k)
    '1 - (1 + a*x/k)^(-k)'
    """

    def __init__(self, notation: Notation | None = None) -> None:
        self.notation = notation or Notation()

    def __call__(self, node: Any) -> str:
        if node.is_Symbol:
            return self.name(self.notation.window if node == WINDOW else name_of(node))
        if node.is_Add:
            first, *others = self.notation.terms(node)
            return self(first) + "".join(self.signed(term) for term in others)
        if node.is_Integer or node.is_Float:
            return self.number(str(node) if node.is_Integer else repr(float(node)))
        if node.is_Mul or node.is_Rational or (node.is_Pow and node.exp.is_Rational and node.exp < 0):
            return self._product(node)
        if node.is_Pow:
            return self.root(node.base) if node.exp is sp.S.Half else self.power(node.base, node.exp)
        if node.is_Relational:
            return f"{self(node.lhs)} {self.operator(node.rel_op.replace('==', '='))} {self(node.rhs)}"
        if isinstance(node, sp.And | sp.Or):
            parts = [self.bracket(self(arg)) if isinstance(arg, sp.Or) else self(arg) for arg in node.args]
            return f" {self.operator(type(node).__name__.lower())} ".join(parts)
        if self.notation.is_timed(node):
            return self.timed(name_of(node), node.args[0] + self.notation.shift)
        return self.special(node)

    def signed(self, term: sp.Expr) -> str:
        if not is_negative(term):
            return f" + {self(term)}"
        return f" - {self.factor(-term)}"

    def _product(self, node: sp.Expr) -> str:
        number, above, below = self.notation.quotient(node)
        top, bottom = [self.factor(f) for f in above], [self.factor(f) for f in below]
        size = abs(number)
        if size.is_Rational and not (size.q > 8 and size.q % 5 == 0 and decimal(size)):  # 0.05, but 1/256
            top = [str(size.p)] * (size.p != 1 or not top) + top
            bottom = [str(size.q)] * (size.q != 1) + bottom
        else:
            top = [self.number(decimal(size) or "") if size.is_Rational else self(size), *top]
        return "-" * is_negative(number) + (self.fraction(top, bottom) if bottom else self.times(top))

    def factor(self, node: sp.Expr) -> str:
        return self.bracket(self(node)) if node.is_Add else self(node)

    def is_simple(self, node: sp.Expr) -> bool:
        return bool(node.is_Symbol or node.is_Function or node is sp.pi or (node.is_Integer and node >= 0))

    def name(self, name: str) -> str:
        return name

    def number(self, digits: str) -> str:
        return digits

    def operator(self, sign: str) -> str:
        return "=" if sign == "~" else sign

    def bracket(self, text: str) -> str:
        return f"({text})"

    def times(self, factors: list[str]) -> str:
        return "*".join(factors)

    def fraction(self, top: list[str], bottom: list[str]) -> str:
        return f"{self.times(top)}/{bottom[0] if len(bottom) == 1 else self.bracket(self.times(bottom))}"

    def root(self, base: sp.Expr) -> str:
        return f"sqrt({self(base)})"

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        return "^".join(self(part) if self.is_simple(part) else self.bracket(self(part)) for part in (base, exponent))

    def timed(self, name: str, time: sp.Expr) -> str:
        return f"{name}[{self.time(time).replace(' ', '')}]" if self.notation.discrete else f"{name}({self.time(time)})"

    def time(self, time: sp.Expr) -> str:
        clocks = [term for term in sp.Add.make_args(time) if str(term) in ("t", WINDOW.name)]
        if not clocks:
            return self(time)
        return self(clocks[0]) + "".join(self.signed(x) for x in sp.Add.make_args(time - clocks[0]) if x != 0)

    def special(self, node: Any) -> str:
        constants = {sp.E: "exp(1)", sp.pi: "pi", sp.oo: "inf", -sp.oo: "-inf", sp.true: "true", sp.false: "false"}
        if node is sp.I:
            return self.root(sp.S.NegativeOne)
        if not node.args:
            return constants.get(node, "nan")
        if isinstance(node, sp.Derivative):
            return f"d{name_of(node.expr)}/dt"
        if isinstance(node, sp.Piecewise):
            parts = [self(part) for case in node.args for part in case.args if part is not sp.true]
        elif isinstance(node, sp.Sum | sp.Product | sp.Integral):
            variable, lower, upper = node.limits[0]
            parts = [self(node.function), self(variable), self.time(lower), self.time(upper)]
        else:
            parts = [self(arg) for arg in node.args]
        name = node.func.__name__
        return f"{name if isinstance(node, sp.core.function.AppliedUndef) else name.lower()}({', '.join(parts)})"
