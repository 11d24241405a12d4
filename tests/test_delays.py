"""Continuous time: roots, characteristic functions and runs."""

import numpy as np
import outside
import pytest
import sympy as sp
from pytest import approx
from scipy.special import lambertw

import symhost as sh
from symhost.dynamics import delay_solver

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


def test_a_history_and_no_compiler(monkeypatch):
    monkeypatch.setenv("CC", "no-such-compiler")
    delay_solver.solver_for.cache_clear()
    run = sh.simulate(sh.parse("dx/dt = -x(t - 1)", signed=["x"]), 1, history={"x": lambda s: 1 + s}, step=0.25)
    delay_solver.solver_for.cache_clear()
    assert run["x"] == approx(1 - run.t**2 / 2, abs=1e-6) and "slower" in run.notes[0]


def test_an_ode_against_its_solution_and_its_blow_up():
    run = sh.simulate(sh.parse("dx/dt = x^2"), 2, {"x": 1}, step=0.3)
    assert run["x"][:4] == approx(1 / (1 - run.t[:4]), rel=1e-6) and run.status == "failed"
