"""Forced models. Values without a source were computed apart from symhost, by shooting or in closed form."""

import json
import pickle
from dataclasses import replace

import numpy as np
import pytest
import sympy as sp
from pytest import approx
from scipy.special import iv, ive, lambertw

import symhost as sh
from symhost.numeric.collocation.following import Ending, follow
from symhost.numeric.collocation.solving import along_parameter, corrected
from symhost.periodic.forced_line import Forced
from symhost.support.budget import Deadline

RICKER = sh.parse("N[t+1] = N[t]*exp(r + eps*cos(2*pi*t/3) - N[t])", {"r": 1.5, "eps": 0.3})
SIR = "b(t) = beta*(1 + eps*cos(2*pi*t)); dS/dt = mu - b(t)*S*I - mu*S; dI/dt = b(t)*S*I - (mu + gamma)*I"
MEASLES = sh.parse(SIR, {"mu": 0.02, "gamma": 28, "beta": 476, "eps": 0.02})
# Its zero solution has the multiplier exp(a L - b (1 - L)).
SEASONS = sh.parse("dN/dt = piecewise(a, mod(t, 1) < L, -b)*N - N^2", {"a": 3, "b": 1, "L": 0.5})


@pytest.mark.parametrize("model", [
    sh.parse("N[t+1] = r*N[t]/(1 + (r - 1)*N[t]/(K*(1 + eps*cos(pi*t))))", {"r": 2, "K": 10, "eps": 0.3}),
    sh.parse("N[t+1] = r*N[t]/(1 + (r - 1)*N[t]/K)", {"r": 2, "K": [13, 7]}),
], ids=["cosine", "list"])  # fmt: skip
def test_a_map_of_two_seasons(model):
    (found,) = sh.cycles(model)
    assert (found.period, found.t.tolist(), found.verdict) == (2, [0, 1], "stable")
    assert [*found.values["N"], *found.multipliers, found.mean["N"]] == approx(
        [8.27272727273, 10.1111111111, 0.25, 9.19191919192]
    )
    assert found.multiplier_formula == model.parameters["r"] ** -2 and pickle.loads(pickle.dumps(model)) == model


def test_a_map_of_three_seasons():
    found = sh.analyse(RICKER).coexistence
    assert found.values["N"] == approx([1.41905667277, 2.07702309272, 1.00392023451], rel=1e-10)
    assert found.multipliers == approx([-0.00176933400081]) and found.mean["N"] == approx(1.5)
    assert sh.long_run(RICKER).values["N"] == approx(found.values["N"])
    flip = sh.thresholds(RICKER, "r", (1.5, 3))[0]
    assert (flip.type, flip.below, flip.above) == ("flip", "stable", "unstable")
    assert [flip.value, flip.equilibrium["N"]] == approx([2.11099208777, 2.38000441267], rel=1e-9)


def test_a_seasonal_epidemic(run, tmp_path):
    (tmp_path / "m.toml").write_text(
        f'equations = "{SIR}"\nparameters = {{ mu = 0.02, gamma = 28, beta = 476, eps = 0.02 }}'
    )
    data = json.loads(run("analyse", "m.toml", "--json")[1])
    free, endemic = data["cycles"]
    assert (data["period"], free["verdict"], endemic["verdict"]) == (1, "unstable", "stable")
    assert [series[0] for series in endemic["values"].values()] == approx([0.05920331351, 0.0006745882842], rel=1e-8)
    assert np.ravel(endemic["multipliers"]) == approx(
        [-0.8368128869, 0.1080233556, -0.8368128869, -0.1080233556], abs=1e-8
    )
    extremes = [end(series) for series in endemic["values"].values() for end in (min, max)]
    assert extremes == approx([0.05850969142, 0.05921513204, 0.0005968868417, 0.0007513014969], rel=1e-8)


def test_the_epidemic_doubles_its_period():
    (flip,) = sh.thresholds(MEASLES, "eps", (0, 0.2))
    assert (flip.type, flip.value, flip.formula) == ("flip", approx(0.05552764842, rel=1e-8), None)
    found = sh.cycles(MEASLES.with_values({"eps": 0.07}), 2)
    assert [(cycle.period, cycle.verdict) for cycle in found] == [(2, "stable")]


def test_a_seasonal_reproduction_number():
    (found,) = sh.invasion(MEASLES)
    assert (found.resident, found.growth, found.value) == ("S only", approx(447.98), approx(476 / 28.02))


def test_stages_whose_growth_is_not_that_of_the_mean():
    """Against the monodromy matrix, for the gains as they are and divided by the reproduction number."""
    from scipy.integrate import solve_ivp

    def growth(scale):
        def rates(t, x):
            return (np.array([[-3, 9 * (1 + 0.9 * np.cos(t)) / scale], [3, -2]]) @ x.reshape(2, 2)).ravel()

        end = solve_ivp(rates, (0, 2 * np.pi), np.eye(2).ravel(), "DOP853", rtol=1e-11, atol=1e-20).y[:, -1]
        return np.log(np.abs(np.linalg.eigvals(end.reshape(2, 2))).max()) / (2 * np.pi)

    text = "b(t) = 9*(1 + 0.9*cos(t)); dS/dt = 1 - S - b(t)*S*I; dE/dt = b(t)*S*I - 3*E; dI/dt = 3*E - 2*I"
    (found,) = sh.invasion(sh.parse(text))
    assert (
        found.growth == approx(growth(1), rel=1e-8) and growth(found.value) == approx(0, abs=1e-8) and found.value < 4.4
    )


def test_a_forced_delay_equation():
    """With a delay of one period, the leading exponent z obeys z = mean(b) exp(-z) - 1."""
    (found,) = sh.invasion(sh.parse("dx/dt = exp(cos(2*pi*t))*x(t - 1)/(1 + x(t - 1)) - x"))
    assert found.growth == approx(iv(0, 1) * np.exp(-found.growth) - 1, abs=1e-8) and found.value == approx(iv(0, 1))


def test_the_length_of_a_season_as_the_parameter():
    (found,) = sh.thresholds(SEASONS, "L", (0.1, 0.9))
    assert (found.type, found.value, found.below, found.above) == (
        "transcritical",
        approx(0.25),
        "infeasible",
        "stable",
    )


def test_a_map_and_a_boundary():
    grid = sh.stability_map(SEASONS, {"a": [0.5, 1.5, 4], "b": [1, 2]}, dominant=True)
    a, b = np.meshgrid(*grid.axes.values(), indexing="ij")
    assert (grid.verdict == np.where(a > b, "stable", "infeasible")).all()
    assert grid.dominant[a > b] == approx(np.exp((b - a) / 2)[a > b])
    found = sh.boundary(RICKER, {"r": (1.5, 2.4), "eps": (0, 0.4)}, resolution=5)
    (curve,) = found.curves
    assert curve.type == "flip" and curve.bounding.all() and found.regions["stable"]
    for point in ([2, 0], [2.11099208777, 0.3]):
        assert np.isclose(curve.points, point).all(axis=1).any()


def test_amplitude_zero_gives_the_unforced_answers():
    calm, plain = RICKER.with_values({"eps": 0}), sh.parse("N[t+1] = N[t]*exp(r - N[t])", {"r": 1.5})
    assert sh.analyse(calm).to_dict()["equilibria"] == sh.analyse(plain).to_dict()["equilibria"]
    assert sh.thresholds(calm, "r", (1, 3))[0].formula == 2 and sh.invasion(calm)[0].value == approx(np.exp(1.5))
    (found,) = sh.cycles(calm)
    assert found.values["N"] == approx(1.5) and found.multipliers == approx([(-0.5) ** 3])


@pytest.mark.parametrize(("forcing", "keys", "period"), [
    ("cos(t/2) + sin(t/3)", {}, 12 * np.pi), ("sin(pi*t)^2", {}, 1), ("t - floor(t)", {}, 1),
    ("cos(w*t)", {"parameters": {"w": 4}}, np.pi / 2), ("cos(2*pi*t)", {"period": 3}, 3),
    ("mod(t, T)", {"parameters": {"T": 2}, "period": "T"}, 2),
])  # fmt: skip
def test_the_period_of_the_forcing(forcing, keys, period):
    assert sh.analyse(sh.parse(f"dx/dt = 3 + ({forcing}) - x", **keys)).period == approx(period)


@pytest.mark.parametrize(
    "equation",
    [
        "dx/dt = 2 + t - x",
        "dx/dt = 3 + sin(t) + sin(pi*t) - x",
        "x[t+1] = 2 + cos(t)",
        "dx/dt = 2 + cos(t) + exp(-(t - 5000)^2) - x",
    ],
)
def test_forcing_that_is_not_periodic_says_so(equation):
    model = sh.parse(f"{equation} + a + b", {"a": 1, "b": 1})
    asks = [sh.analyse, sh.cycles, sh.invasion, sh.long_run, lambda m: sh.thresholds(m, "a", (1, 2))]
    for ask in (
        *asks,
        lambda m: sh.stability_map(m, {"a": [1, 2]}),
        lambda m: sh.boundary(m, {"a": (1, 2), "b": (1, 2)}),
    ):
        with pytest.raises(sh.InputError, match="not periodic"):
            ask(model)


@pytest.mark.parametrize(("work", "words"), [
    (lambda: sh.analyse(sh.parse("dx/dt = cos(t) - x", period=1)), "not periodic with the period 1"),
    (lambda: sh.parse("dx/dt = 1 - x", period=1), "do not depend on the time"),
    (lambda: sh.parse("dx/dt = K - x", {"K": [1, 2]}), "needs a map"),
    (lambda: sh.parse("dx/dt = mod(x, 2)"), "except on the time"),
    (lambda: sh.parse("dx/dt = pi - x*cos(2*pi*t)", {"pi": 10}), "Rename the parameter"),
    (lambda: sh.parse("dx/dt = -x(t - 1)", history={"y": "1"}), "not a state"),
    (lambda: sh.cycles(RICKER, 2), "a multiple of that of the forcing"),
    (lambda: sh.simulate(sh.parse("dx/dt = cos(1e9*t)"), 9, {"x": 1}), "too often"),
    (lambda: sh.derive(RICKER), "no equilibria"),
    (lambda: sh.verify(RICKER, {"stable_if": "r < 2"}), "no equilibria"),
], ids=range(10))  # fmt: skip
def test_what_is_refused(work, words):
    with pytest.raises(sh.InputError, match=words):
        work()


def test_forcing_in_sympy():
    x, s = sp.Function("x"), sp.Symbol("s")
    model = sh.Model({x(s).diff(s): 2 + sp.cos(s) - x(s)})
    found = sh.analyse(model).coexistence
    assert found.values["x"] == approx(2 + (np.cos(found.t) + np.sin(found.t)) / 2)


@pytest.mark.parametrize("day", [30, 100, 200])
def test_a_season_of_one_day(day):
    found = sh.analyse(sh.parse(f"dN/dt = N*(0.01 - N) - piecewise(5, mod(t - {day}, 365) < 1, 0)*N"))
    assert found.period == 365 and [cycle.dominant for cycle in found.cycles] == approx([np.exp(3.65 - 5)])


@pytest.mark.parametrize(("damping", "inside"), [(0.002, "stable"), (0, "marginal")])
def test_narrow_resonances(damping, inside):
    """Mathieu's equation at q = 1; the edges are those of Abramowitz and Stegun's Table 20.1."""
    model = sh.parse("dx/dt = y; dy/dt = -(a - 2*cos(2*t))*x - c*y", {"c": damping}, signed=["x", "y"])
    found = sh.thresholds(model, "a", (3, 12))
    assert [change.value for change in found] == approx([3.917025, 4.371301, 9.047739, 9.078369], abs=damping + 1e-6)
    assert found.start == inside and {change.type for change in found} <= {"unclassified", "flip"}


def test_a_long_cycle_behind_a_longer_transient():
    """The model of Aron and Schwartz 1984."""
    text = "b(t) = 1800*(1 + 0.26*cos(2*pi*t)); dS/dt = 0.02 - b(t)*S*I - 0.02*S; dE/dt = b(t)*S*I - 35.86*E"
    found = sh.cycles(sh.parse(f"{text}; dI/dt = 35.84*E - 100.02*I"), 4)[0]
    assert found.verdict == "stable" and found.multipliers[0] == approx(-0.40286 + 0.37677j, abs=1e-5)


@pytest.mark.parametrize("strength", [100, 1000])
def test_a_narrow_smooth_pulse(strength):
    model = sh.parse(f"dN/dt = N*(1 - N) - {strength}*exp(-100000*(1 - cos(2*pi*(t - 0.37)/10)))*N")
    found, growth = sh.analyse(model), 10 * (1 - strength * ive(0, 1e5))
    assert np.log([cycle.dominant for cycle in found.cycles]) == approx([growth, -growth][: 1 + (growth > 0)], rel=1e-6)


def test_seasons_that_move_give_each_branch_once():
    """The model of Hsu and Zhao 2012. The first species grows at 1.14 phi - 0.44 while rare."""
    rates = {"x": ("-0.5*x", "x*(1 - x) - 0.3*x*y"), "y": ("-0.1*y", "0.5*y*(1 - y) - 0.2*x*y")}
    text = "; ".join(f"d{x}/dt = piecewise({bad}, mod(t, 4) < 4*(1 - phi), {good})" for x, (bad, good) in rates.items())
    found = sh.thresholds(sh.parse(text), "phi", (0.35, 0.6))
    assert [change.value for change in found] == approx([0.44 / 1.14]) and len(found.diagram.branches) == 4


def test_forcing_splits_a_cycle_into_its_two_phases():
    """Henson 2000."""
    model = sh.parse("x[t+1] = x[t]*exp(2.3 - x[t]*(1 + 0.02*cos(pi*t)))")
    stable = [cycle for cycle in sh.cycles(model, 2) if cycle.verdict == "stable"]
    assert len(stable) == len(sh.basins(model, {"x": np.linspace(0.1, 4, 20)}).attractors) == 2


def test_a_delay_brings_the_jumps_of_a_season_round_again():
    model = sh.parse("dA/dt = p*piecewise(1, mod(t, 365) < 150, 0.05)*A(t - 20)/(1 + A(t - 20)/10000) - 0.08*A")
    (found,) = sh.thresholds(model, "p", (0.3, 0.45))
    rare = sh.simulate(model.with_values({"p": found.value}), 5 * 365, {"A": 1e-20}, step=365)["A"]
    assert (found.below, found.above, rare[-1] / rare[-2]) == ("infeasible", "stable", approx(1, abs=1e-5))


def test_a_delay_that_is_nearly_the_period():
    model = sh.parse("dx/dt = 15*(1 + eps*cos(pi*t))*x(t - T)*exp(-x(t - T)) - x")
    delays = np.array([1.7, 1.95, 3.9])
    roots = lambertw((1 - np.log(15)) * delays * np.exp(delays)) / delays - 1
    found = sh.stability_map(model, {"eps": [0], "T": delays}, dominant=True)
    assert np.log(found.dominant[0]) == approx(2 * roots.real, abs=1e-7)


def test_modes_of_an_absent_species_that_oscillate_start_no_branch():
    model = sh.parse("dA/dt = 20*(1 + cos(2*pi*t)/2)*exp(-tau/2)*A(t - tau)/(1 + A(t - tau)^4) - 4*A")
    found = sh.thresholds(model, "tau", (0.3, 0.35))
    assert found.complete and any(event.branch == "extinction" for event in found.diagram.events)


def test_subharmonics_with_small_basins():
    model = sh.parse("dx/dt = x*(2*(1 + 0.9*cos(2*pi*t)) - 0.02*x - y); dy/dt = y*(x - 2.5)")
    stable = {round(cycle.period): cycle for cycle in sh.cycles(model) if cycle.verdict == "stable"}
    assert {1, 3, 7} <= set(stable) and stable[7].multipliers.real == approx([-0.41915] * 2, abs=1e-5)
    assert sh.long_run(model, {"x": 9.613, "y": 0.713}).period == approx(16)


def test_branches_that_cross_do_so_once():
    """The equilibrium stays one under this forcing, and a loop of periodic solutions passes through it twice."""
    model = sh.parse("dx/dt = x*(1 - x) - x*y/(x + 0.1); dy/dt = 0.3*(1 + 4/7*sin(2*pi*t/T))*y*(1 - y/x)")
    found = sh.thresholds(model, "T", (14, 20))
    assert [event.type for event in found.diagram.events] == ["fold", "transcritical", "transcritical", "fold"]
    assert [change.value for change in found][1:3] == approx([17.4526134765, 17.6527487121], abs=2e-7)


def test_a_boundary_passes_solutions_from_line_to_line():
    """On the line e = 0.55 the folds belong to a loop that touches no other branch."""
    model = sh.parse("dx/dt = x*(1 - x) - x*y/(x + 0.1); dy/dt = 0.3*(1 + e*sin(2*pi*t/T))*y*(1 - y/x)")
    found = sh.boundary(model, {"T": (16, 19), "e": (0.45, 0.65)}, resolution=5)
    (fold,) = (curve for curve in found.curves if curve.type == "fold")
    assert np.isclose(fold.points[:, 1], 0.55).sum() == 2


def test_a_growing_season_that_ends_on_a_plateau():
    """B reaches 0.99 in the season, and then falls at the rate 0.2 for 146 days."""
    model = sh.parse("dB/dt = B*(piecewise(0.6, mod(t, 365) < 219, 0)*(1 - B)/(1.02 - B) - 0.2)")
    assert sh.analyse(model).coexistence.lowest["B"] == approx(0.99 * np.exp(-29.2), rel=1e-7, abs=0)


def test_the_mean_over_a_long_decline():
    """The season adds 0.8*182.5 - 36.5 to the integral, and the decline 0.8/0.2."""
    model = sh.parse("dA/dt = A*(piecewise(1, mod(t, 365) < 182.5, 0)*(1 - A) - 0.2)")
    assert sh.analyse(model).coexistence.mean["A"] == approx(113.5 / 365, rel=1e-8)


def test_two_competitors_along_the_length_of_their_season():
    growth = "piecewise(1, mod(t, 365) < 365*L, 0)*(1 - A - B)"
    model = sh.parse(f"G = {growth}; dA/dt = A*(2*G/(1.5 - A - B) - 0.2); dB/dt = B*(0.6*G/(1.02 - A - B) - 0.2)")
    found = sh.thresholds(model, "L", (0.735, 0.738))
    assert [(x.type, x.value) for x in found] == [("transcritical", approx(0.73636089))]


def test_a_cycle_whose_halves_differ_in_a_way_that_turns_is_one_branch():
    model = sh.parse("N[t+1] = N[t]*exp(r - N[t]/1000 - b*N[t-1])", {"r": [2.6, 1.8]})
    found = sh.branches(model, "b", (0, 0.002), cycles=True)
    assert [branch.period for branch in found.branches if branch.period in (4, 8)] == [4, 4, 8, 8]
    assert not any("shrinks" in note for note in found.notes)


def test_a_branch_that_ends_with_the_range_needs_no_note():
    text = "dS/dt = R/5 - piecewise(v, mod(t, 1) < 0.2, 0)*S; dR/dt = piecewise(v, mod(t, 1) < 0.2, 0)*S - R/5"
    found = sh.branches(sh.parse(text, conserve=["S + R = 1"]), "v", (0, 1))
    assert found.complete and not any("ends near" in note for note in found.notes)


def test_a_density_that_vanishes_from_a_deep_trough_is_no_neutral_family():
    """Its multiplier tends to 1 as it does."""
    forced = Forced.of(sh.parse("dN/dt = N*(a + 150*cos(2*pi*t) - N)"), {"a": (-1, 1)})
    (start,) = forced.along("a", {}, lambda: None).at(0.3, frozenset({0}))
    rising = corrected(along_parameter(start))
    assert follow(replace(rising, tangent=-rising.tangent), Deadline(60)).ending is Ending.VANISHED


def test_multipliers_of_a_delay_equation_that_grows_fast():
    """From a Hill determinant at 80 digits. The others cannot be told beside so large a one."""
    model = sh.parse("dA/dt = 2.2*(1 + 0.8*cos(2*pi*t/365))*A(t - 20)*exp(-A(t - 20)/5000) - A/10")
    assert sh.analyse(model).cycles[0].multipliers == approx([1.077921e17])


def test_a_rival_meets_each_cycle_of_the_resident():
    """The resident has two biennial cycles. K has the resident's own R_0 and seasons, so it is neutral on each."""
    model = sh.parse(
        "b(t) = 1 + 0.135*cos(2*pi*t/365); dS/dt = 0.0007*(1 - S - I - J - K) - S*(0.15*b(t)*(2*I + K) + 0.1504*J); "
        "dI/dt = (0.3*b(t)*S - 0.1)*I; dJ/dt = (0.1504*S - 0.05)*J; dK/dt = (0.15*b(t)*S - 0.05)*K"
    )
    found = [x for x in sh.invasion(model) if x.period == 730 and x.values["I"]]
    assert sorted(x.growth for x in found if x.invaders == ("J",)) == approx([-9.6699e-5, 8.283e-5], rel=1e-4)
    assert [(x.growth, x.value) for x in found if x.invaders == ("K",)] == [(0, 1)] * 2


def test_flips_of_two_solutions_cross_without_changing_places():
    model = sh.parse("N[t+1] = N[t]*exp(r*(1 - N[t]/K))", {"K": [1200, 700, 950]})
    curves = sh.boundary(model, {"r": (1, 3), "K_1": (300, 1200)}).curves
    ends = sorted(sorted(curve.points[[0, -1], 0]) for curve in curves if curve.type == "flip")
    assert np.ravel(ends) == approx([1.083, 2.887, 2.059, 2.848], abs=1e-3)


def test_growth_under_seasons_with_a_delay():
    """By Hill's method."""
    model = sh.parse("dA/dt = 0.6*(1 + 0.8*cos(pi*t/6))*A(t - 4)*exp(-A(t - 4)) - 0.3*A")
    assert sh.invasion(model)[0].growth == approx(0.080011453176, abs=1e-10)
