"""Sums that vanish with a density although their terms do not, rewritten so that a rare species keeps its digits."""

from collections.abc import Collection, Iterator
from contextlib import suppress

import sympy as sp
from sympy.codegen.cfunctions import expm1, log1p

from symhost.algebra.calculus import KINKED, derivative
from symhost.algebra.ring import cancelled, is_exponential
from symhost.model.symbols import is_undefined, rewrite
from symhost.support.budget import Abandoned

HIGHEST_ORDER = 4


def exponential_pairs(terms: list[sp.Expr]) -> Iterator[tuple[sp.Expr, list[sp.Expr]]]:
    """Each `scale * (product of powers - 1)` among the terms. Its two terms are taken out of the list."""
    for term in list(terms):
        powers = [part for part in sp.Mul.make_args(term) if is_exponential(part) and part.args]
        scale = sp.Mul(*(part for part in sp.Mul.make_args(term) if part not in powers)) if powers else term
        if powers and term in terms and -scale in terms:
            terms.remove(term)
            terms.remove(-scale)
            yield scale, powers


def accurate_when_rare(expr: sp.Expr, densities: Collection[sp.Expr]) -> sp.Expr:
    """The same function, with no difference that cancels as one of the densities falls to zero.

    >>> x, y = sp.symbols("x y")
    >>> accurate_when_rare(y * (1 - sp.exp(-x)), {x}), accurate_when_rare(1 - 1 / (1 + x) - y, {x})
    (-y*expm1(-x), x/(x + 1) - y)
    """

    def rule(node: sp.Basic) -> sp.Expr | None:
        if not node.is_Add or not (inside := _inside_functions(node, densities)):
            return None
        terms = list(node.args)
        for scale, powers in exponential_pairs(others := list(terms)):
            if any(_is_one_at_zero(powers, zeros) for zeros in (inside, *([x] for x in inside))):
                terms.remove(scale * sp.Mul(*powers))
                terms.remove(-scale)
                terms.append(scale * expm1(sp.Add(*(_logarithm(power, inside) for power in powers))))
        for x in inside if len(others) > 1 else ():
            terms = _joined(terms, x)
        return None if terms == list(node.args) else sp.Add(*terms)

    return rewrite(expr, rule)


def _inside_functions(total: sp.Expr, densities: Collection[sp.Expr]) -> list[sp.Expr]:
    """The densities that stand in some function or denominator of a term."""
    factors = (factor for term in total.args for factor in sp.Mul.make_args(term))
    curved = (
        factor
        for factor in factors
        if factor not in densities and (factor.is_Function or (factor.is_Pow and factor.base not in densities))
    )
    nodes = {node for factor in curved for node in sp.preorder_traversal(factor)}
    return sorted((node for node in nodes if node in densities), key=sp.default_sort_key)


def _is_one_at_zero(powers: list[sp.Expr], densities: list[sp.Expr]) -> bool:
    """An exponent, such as that of x**h, is taken as positive."""
    value = sp.Mul(*powers).xreplace(dict.fromkeys(densities, sp.S.Zero))
    return bool(value.xreplace({power: sp.S.Zero for power in value.atoms(sp.Pow) if power.base == 0}) == 1)


def _logarithm(power: sp.Expr, densities: list[sp.Expr]) -> sp.Expr:
    if isinstance(power, sp.exp):
        return power.args[0]
    if not power.base.has(*densities):
        return power.exp * sp.log(power.base)
    gap = sp.expand_mul(power.base, deep=False) - 1
    if gap.is_Add:
        with suppress(Abandoned, ZeroDivisionError):
            gap = cancelled(gap)
    return power.exp * log1p(gap)


def _joined(terms: list[sp.Expr], x: sp.Expr) -> list[sp.Expr]:
    """The terms that cancel at x = 0 become one: a fraction in lowest terms, or else a series while x is small."""
    at_zero = {term: term.xreplace({x: sp.S.Zero}) for term in terms if term.has(x) and not term.has(*KINKED)}
    group = [term for term, value in at_zero.items() if value != 0 and not is_undefined(value)]
    remainder = sp.Add(*(at_zero[term] for term in group))
    opposites = [-term for term in sp.Add.make_args(remainder) if term != 0]
    if not group or not all(term in terms for term in opposites):
        return terms
    whole, others = sp.Add(*group, *opposites), [term for term in terms if term not in (*group, *opposites)]
    with suppress(Abandoned, ZeroDivisionError):
        fraction = cancelled(whole)
        if any(factor.as_base_exp()[0] == x for factor in sp.Mul.make_args(fraction)):
            return [*others, fraction]
    if len(leading := _leading_terms(whole, x)) < 2:
        return terms
    first, second, size = (sp.Abs(e, evaluate=False) for e in (*leading, at_zero[group[0]]))
    is_small = sp.And(sp.Le(10**5 * second, first, evaluate=False), sp.Lt(10**3 * first, size, evaluate=False))
    return [*others, sp.Piecewise((sp.Add(*leading), is_small), (whole, True), evaluate=False)]


def _leading_terms(expr: sp.Expr, x: sp.Expr) -> list[sp.Expr]:
    """Up to two of its Taylor series."""
    found = list[sp.Expr]()
    for order in range(1, HIGHEST_ORDER + 1):
        expr = derivative(expr, x) / order
        if is_undefined(coefficient := expr.xreplace({x: sp.S.Zero})) or len(found) == 2:
            break
        found += [coefficient * x**order] if coefficient != 0 else []
    return found
