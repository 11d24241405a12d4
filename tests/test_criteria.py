"""Jury and Routh-Hurwitz conditions, against polynomials that are built from their roots."""

from functools import cache

import numpy as np
import pytest
import sympy as sp

import symhost as sh

z = sp.Symbol("z")


def random_roots(random, degree, discrete):
    def size():
        return random.choice(
            [random.uniform(0, 0.98), 1 + random.choice([-1, 1]) * 10 ** random.uniform(-4, -1)], p=[0.7, 0.3]
        )

    pairs = [size() * np.exp(1j * random.uniform(0.05, 3.1)) for _ in range(random.integers(degree // 2 + 1))]
    roots = np.array(
        [*pairs, *np.conj(pairs), *(size() * random.choice([-1, 1]) for _ in range(degree - 2 * len(pairs)))]
    )
    return roots if discrete else (roots - 1) / (roots + 1)


@cache
def general_conditions(degree, discrete):
    a = sp.symbols(f"a:{degree}", real=True)
    conditions = (sh.jury if discrete else sh.routh_hurwitz)([1, *a]).conditions
    return sp.lambdify(a, [c.positive for c in conditions], "mpmath", cse=True)


@pytest.mark.parametrize("discrete", [True, False])
@pytest.mark.parametrize("degree", range(1, 7))
def test_general_conditions_are_necessary_and_sufficient(degree, discrete):
    import mpmath as mp

    random, seen = np.random.default_rng(degree), set()
    with mp.workdps(50):
        for _ in range(300):
            roots = random_roots(random, degree, discrete)
            stable = bool((abs(roots) < 1).all() if discrete else (roots.real < 0).all())
            values = general_conditions(degree, discrete)(*map(mp.mpf, np.poly(roots).real[1:]))
            assert all(value > 0 for value in values) == stable
            seen.add(stable)
    assert seen == {True, False}


@pytest.mark.parametrize("degree", [3, 8, 13])
def test_numerical_verdicts(degree):
    random = np.random.default_rng(degree)
    for _ in range(25):
        roots = random_roots(random, degree, True)
        assert sh.jury(np.poly(roots).real.tolist()).verdict == ("stable" if (abs(roots) < 1).all() else "unstable")


@pytest.mark.parametrize(("polynomial", "verdict"), [
    ((z**2 - z + 1) * (2 * z - 1), "marginal"),
    ((z + 1) ** 2 * z, "marginal"),
    ((z - 2) * (2 * z - 1), "unstable"),
    ((z**2 + 1) * (z - 3) * (3 * z - 1), "unstable"),
    (z**2 + 1 - sp.Rational(1, 10**40), "stable"),
    (z**2 + 1 + sp.Rational(1, 10**40), "unstable"),
    (z**2 - sp.sqrt(2) * z + 1, "marginal"),
])  # fmt: skip
def test_singular_tables(polynomial, verdict):
    assert sh.jury(polynomial, z).verdict == verdict


def test_conditions_name_their_boundaries():
    a, b = sp.symbols("a b")
    found = {c.boundary: sp.expand(c.positive) for c in sh.jury(z**2 - a * z + b, z).conditions}
    assert found == {"fold": 1 - a + b, "flip": 1 + a + b, "neimark-sacker": 1 - b}
