"""Misprints planted in Jacobians that sympy worked out, and passed through LaTeX."""

import random

import outside
import pytest
import sympy as sp

import symhost as sh

t = sh.t
MODELS = [
    "may1978",
    "nicholson-bailey",
    "nicholson-bailey-ricker",
    "corley2004-regulator",
    "corley2004-independent",
    "zeegers-ricker",
    "Hassell 1975",
    "Maynard Smith's predator",
    "flour beetles (LPA)",
    "Leslie and Gower",
]
EACH = 51


def true_jacobian(model):
    uses, rhs = (
        list(sh.analyse(model).augmented.values()),
        {left.func: right for left, right in model.equations.items()},
    )
    following = sp.Matrix([rhs[use.func] if use.args[0] == t else use.subs(t, t + 1) for use in uses])
    return uses, following.jacobian(uses)


def misprinted(entry, symbols, rng):
    nodes = [node for node in sp.preorder_traversal(entry) if (node.is_Add and not node.has(t)) or node in symbols]
    node = rng.choice(nodes) if nodes else None
    options = [-entry, entry * rng.choice(symbols), entry * sp.Rational(1000001, 1000000), entry + 1]
    if node is not None:
        options += [entry.xreplace({node: node - 2 * node.args[0] if node.is_Add else rng.choice(symbols)})] * 4
    return rng.choice(options)


@pytest.mark.parametrize("name", MODELS)
def test_every_misprint_is_found_at_its_entry(name):
    model = outside.MAPS[name].model if name in outside.MAPS else sh.load(name)
    (uses, matrix), rng, symbols = true_jacobian(model), random.Random(name), list(model.parameters.values())
    point = {x: sp.Float(rng.uniform(1.1, 1.9), 40) for x in [*uses, *symbols]}
    claims, places = [{"jacobian": sp.latex(matrix)}], [()]
    while len(claims) <= EACH:
        i, j = rng.randrange(matrix.rows), rng.randrange(matrix.cols)
        wrong = matrix.as_mutable()
        wrong[i, j] = misprinted(matrix[i, j], symbols, rng)
        if (gap := (wrong[i, j] - matrix[i, j]).xreplace(point).evalf(30)).is_finite and abs(gap) > 1e-20:
            claims.append({"jacobian": sp.latex(wrong)})
            places.append(((i + 1, j + 1),))
    findings = sh.verify(model, claims, budget=90)
    assert [finding.wrong_entries for finding in findings] == places
    assert [finding.verdict for finding in findings] == ["proved", *["refuted"] * EACH]
