"""Continuous time: roots, characteristic functions and runs."""

import numpy as np
import outside
import pytest
import sympy as sp
from flint import fmpq, fmpq_mat
from pytest import approx
from scipy.special import lambertw

import symhost as sh
from symhost.evaluate.balls import as_ball, precision
from symhost.numeric.point.delay_count import BallTerm, growing_roots

PLANTHOPPERS = ["reeve1994-a", "reeve1994-phenomenological", "reeve1994-b"]


def test_rightmost_roots_are_those_of_lamberts_w():
    eq = sh.analyse(outside.FLOWS["Hutchinson"].model.with_values({"r": 9})).coexistence
    upper = eq.roots[eq.roots.imag > 0]
    assert len(upper) >= 3 and upper == approx(lambertw(-9, np.arange(len(upper))), abs=1e-10)


@pytest.mark.parametrize("name", [*PLANTHOPPERS, *outside.FLOWS])
def test_the_roots_solve_the_symbolic_function(name):
    model = sh.load(name) if name in PLANTHOPPERS else outside.FLOWS[name].model
    eq = sh.analyse(model).coexistence
    function = sh.lambdify(eq.characteristic, eq)
    root, z = eq.roots[0], eq.variable.name
    assert abs(function({z: root})) < 1e-7 * abs(function({z: root + 0.01}))
    assert "characteristic" in sh.derive(model).latex()


def test_crossing_equations_and_hayes_conditions():
    model = outside.FLOWS["Mackey and Glass"].model
    eq, edge = sh.analyse(model).coexistence, outside.FLOWS["Mackey and Glass"].threshold
    assert sh.lambdify(eq.crossing, eq)(tau=edge, omega=0.15**0.5) == approx([0, 0], abs=1e-12)
    assert sh.lambdify(eq.conditions, eq)(tau=[edge - 1e-6, edge + 1e-6]).all(axis=1).tolist() == [True, False]


@pytest.mark.parametrize(
    ("text", "word"), [("dx/dt = -x(t - x(t))", "state-dependent"), ("dx/dt = -x(t + 1)", "future")]
)
def test_other_delays_are_refused_by_name(text, word):
    with pytest.raises(sh.InputError, match=word):
        sh.parse(text)


def test_a_neutral_equation_is_refused_by_name():
    x = sp.Function("x")
    with pytest.raises(sh.InputError, match="neutral"):
        sh.Model({x(sh.t).diff(sh.t): -x(sh.t - 1).diff(sh.t) / 2 - x(sh.t)})


@pytest.mark.parametrize("name", PLANTHOPPERS)
def test_runs_grow_as_the_leading_root_says(name):
    eq = sh.analyse(sh.load(name)).coexistence
    run = sh.simulate(eq.model, 1600, {"A": eq.values["A"] * 1.0001}, step=0.1, tolerance=1e-11)
    late = run["A"][6000:] - eq.values["A"]
    peaks = np.flatnonzero((late[1:-1] > late[:-2]) & (late[1:-1] > late[2:])) + 1
    assert np.diff(peaks).mean() * 0.1 == approx(eq.periods[0], rel=1e-3)
    assert np.polyfit(peaks * 0.1, np.log(late[peaks]), 1)[0] == approx(eq.dominant, rel=0.02)


def test_model_a_converges_with_more_classes():
    roots = [sh.analyse(sh.load("reeve1994-a").with_values({"n": n})).coexistence.roots[0] for n in (10, 40, 100)]
    assert abs(roots[2] - roots[1]) < abs(roots[1] - roots[0]) / 3


def test_stages_start_consistent_and_stay_so():
    model = sh.parse("dJ/dt = b*A - b*A(t - T); dA/dt = b*A(t - T) - A^2", {"b": 2, "T": 3})
    run = sh.simulate(model, 60, {"A": 0.5})
    assert [run["J"][0], run["J"][-1], run["A"][-1]] == approx([3, 12, 2], rel=1e-4)
    with pytest.warns(UserWarning, match="inconsistent"):
        sh.simulate(model, 1, {"A": 0.5, "J": 1})


def test_the_default_start_is_off_the_equilibrium():
    assert sh.simulate(sh.load("reeve1994-b"), 10)["A"][0] == approx(1.1 * 0.0699324549167)


def test_a_delay_equation_without_parameters():
    assert sh.simulate(sh.parse("dx/dt = -x(t - 1)", signed=["x"]), 2, {"x": 1}, step=1)["x"] == approx(
        [1, 0, -0.5], abs=1e-6
    )


def test_a_pulse():
    run = sh.simulate(sh.parse("dx/dt = (x(t - 9) + b)/2 - x", {"b": 1}), 4, {"x": 1}, pulse={"b": 3}, step=1)
    assert run["x"] == approx([1, *(1 + (1 - np.exp(-1)) * np.exp(-np.arange(4)))], rel=1e-6)


def test_an_ode_against_its_solution_and_its_blow_up():
    run = sh.simulate(sh.parse("dx/dt = x^2"), 2, {"x": 1}, step=0.3)
    assert run["x"][:4] == approx(1 / (1 - run.t[:4]), rel=1e-6) and run.status == "failed"


@pytest.mark.parametrize("seed", range(20))
def test_the_count_in_balls_is_that_of_lambert_roots(seed):
    """Two scalar equations z = a + b exp(-z tau), mixed by a change of variables, at rates far apart."""
    draw, terms, expected = np.random.default_rng(seed), [], 0
    mixing = fmpq_mat([[1, 10**9], [fmpq(1, 10**10), 2]]) if seed % 2 else fmpq_mat([[1, 0], [0, 1]])
    for j, unit in enumerate([1, 10.0 ** -draw.integers(0, 3 if seed % 2 else 15)]):
        a, b, tau = draw.normal(-0.5, 1), draw.normal(0, 2), draw.uniform(0.2, 4)
        expected += (a + lambertw(b * tau * np.exp(-a * tau), np.arange(-30, 31)).real / tau > 0).sum()
        for slope, delay in ((a * unit, 0.0), (b * unit, tau / unit)):
            part = fmpq_mat(2, 2)
            part[j, j] = as_ball(float(slope))
            part = mixing * part * mixing.inv()
            terms += [BallTerm(r, c, part[r, c], as_ball(float(delay)), None) for r, c in np.ndindex(2, 2)]
    with precision(128):
        assert growing_roots(terms, 2) == expected


@pytest.mark.parametrize(("b", "verdict"), [("4.93480220054467", "stable"), ("4.93480220054468", "unstable")])
def test_a_window_is_counted_to_the_last_digit(b, verdict):
    model = sh.parse("dx/dt = 1 - b*integral(x(s), s, t - 1, t)", {"b": b})  # the bound is pi^2/2
    assert sh.analyse(model).coexistence.verdict == verdict


PREDATOR = "dx/dt = r*x*(1 - x/K) - a*x*y; dy/dt = b*x(t - T)*y(t - T) - d*y"
STAGES = "dJ/dt = b*A - g*J - b*exp(-g*T)*A(t - T); dA/dt = b*exp(-g*T)*A(t - T) - A^2"
RIVALS = "dx/dt = x*(1 - x - a*y(t - 1)); dy/dt = y*(1 - y - b*x(t - 1))"
CENTRE = "dx/dt = r*x*(1 - x(t - 1)/K) - x*y; dy/dt = b*x*y - d*y"


@pytest.mark.parametrize(
    ("text", "values", "name", "verdict", "finding"),
    [
        (PREDATOR, {"r": 2e-9, "K": 1, "a": 1, "b": 1, "d": 1, "T": 1}, "x only", "marginal", "refuted"),  # bK = d
        (PREDATOR, {"r": 4e4, "K": 6e6, "a": 1e-9, "b": 0.27, "d": 5e-15, "T": 0}, "coexistence", "stable", "proved"),
        (STAGES, {"b": 2, "g": 2827, "T": 1}, "extinction", "unstable", "refuted"),  # by a root of 1e-1228
        (RIVALS, {"a": "0.9999999999999998", "b": "0.999999998"}, "coexistence", "stable", "proved"),
        (CENTRE, {"r": 3e-14, "K": "inf", "b": 1.9e6, "d": 1780}, "coexistence", "marginal", "refuted"),  # trace 0
    ],
)
def test_a_root_that_doubles_cannot_place_is_not_guessed(text, values, name, verdict, finding):
    model = sh.parse(text, values)
    assert next(eq.verdict for eq in sh.analyse(model).equilibria if eq.name == name) == verdict
    assert sh.verify(model, {"stable_if": "true", "vary": [], "of": name})[0].verdict == finding


def test_the_search_is_not_drawn_off_by_a_root_that_fades():
    # The true bound is bK < 3d for long delays; at bK = d a real root tends to zero.
    model = sh.parse(PREDATOR, {"r": 1, "K": 2, "a": 1, "b": 1, "d": 1, "T": 1})
    assert sh.verify(model, {"stable_if": "b*K < 3.05*d", "at": {"r": 1, "d": 1}})[0].verdict == "refuted"


@pytest.mark.parametrize("gain", [1e4, 1e10, 1e30])
def test_the_real_root_of_a_huge_delayed_gain_is_found(gain):
    model = sh.parse("dX/dt = X*(1 - X)/7 - X*Y; dY/dt = c*X(t - 3)*Y(t - 3) - Y/8", {"c": gain})
    (eq,) = (eq for eq in sh.analyse(model).equilibria if eq.name == "X only")
    assert eq.verdict == "unstable"
    assert eq.dominant == pytest.approx(float(sp.LambertW(3 * gain * sp.exp(0.375)) / 3 - 0.125))
