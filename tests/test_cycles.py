"""Cycles and their branches. Values without a source were computed apart from symhost, by shooting or in 50 digits."""

import json

import numpy as np
import pytest
import sympy as sp
from generated.cycles import CycleTrial
from matplotlib.figure import Figure
from pytest import approx

import symhost as sh
from symhost.numeric.collocation.floquet import of_product
from symhost.report.tables import as_csv

LOGISTIC = sh.parse("x[t+1] = r*x[t]*(1 - x[t])", {"r": 3.2})
ENRICHED = sh.parse("dN/dt = N*(1 - N/K) - N*P/(1 + N); dP/dt = N*P/(2 + 2*N) - P/5", {"K": 3})
DEFENDED = sh.parse("dN/dt = N*(1 - N/K) - N*P/(1 + N^2); dP/dt = P*(N/(1 + N^2) - 1/4)", {"K": 2})


def circles(rate, more="", **values):
    """In the plane r' = r rate, where q is r^2, and each turn takes 2 pi."""
    text = f"q = x^2 + y^2; dx/dt = x*({rate}) - y; dy/dt = y*({rate}) + x; {more}"
    return sh.parse(text, values, signed=["x", "y", *(["a"] if "a" in values else [])])


def on_cycles(found):
    return [event for event in found.events if event.lowest]


def spans(cycle):
    return [end for state in cycle.lowest for end in (cycle.lowest[state], cycle.highest[state])]


def test_the_cascade_of_the_logistic_map():
    found = sh.branches(LOGISTIC, "r", (1.5, 3.9), cycles=True)
    events = {(event.period, event.type): event for event in on_cycles(found)}
    right = {
        (2, "flip"): 3.44948974278, (4, "flip"): 3.54409035955, (8, "flip"): 3.5644072661,
        (3, "fold"): 3.82842712475, (3, "flip"): 3.84149900754,
    }  # fmt: skip
    assert {key: events[key].value for key in right} == approx(right, rel=1e-10)
    assert spans(events[3, "fold"]) == approx([0.159928818446, 0.956317841974], rel=1e-6)
    assert found.events[0].value == 3 and found.events[0].meets == ("coexistence, period 2",)
    assert not found.complete and "our limit" in found.notes[0]
    (two,) = (branch for branch in found.branches if branch.period == 2)
    r = two.parameter
    assert two.lowest["x"] == approx((r + 1 - np.sqrt((r + 1) * (r - 3))) / (2 * r))
    assert ((two.verdict == "stable") == ((r > 3) & (r < events[2, "flip"].value))).all()


def test_all_the_cycles_of_the_full_logistic_map():
    """It is conjugate to a tent, so there are as many as necklaces, each with a slope of 2 at every step."""
    for period, count in ((1, 1), (3, 2), (5, 6), (6, 9)):
        found = sh.cycles(LOGISTIC.with_values({"r": 4}), period)
        assert len(found) == count and {cycle.verdict for cycle in found} == {"unstable"}
        assert period == 1 or [cycle.dominant for cycle in found] == approx([2**period] * count)


def test_a_two_cycle_in_formulas():
    r = LOGISTIC.parameters["r"]
    for model in (LOGISTIC, sh.parse("x[t+1] = r*x[t]*(1 - x[t])")):
        (found,) = sh.cycles(model, 2)
        low, high = found.formulas["x"]
        assert sp.simplify(r * low * (1 - low) - high) == 0 == sp.simplify(r * high * (1 - high) - low)
        assert sp.expand(found.multiplier_formula) == 4 + 2 * r - r**2 and "sqrt" in str(found)


def test_a_limit_cycle(run, tmp_path):
    (tmp_path / "m.toml").write_text("dN/dt = N*(1 - N/3) - N*P/(1 + N); dP/dt = N*P/(2 + 2*N) - P/5")
    (found,) = json.loads(run("cycles", "m.toml", "--json")[1])["cycles"]
    assert (found["period"], found["verdict"]) == (approx(24.946293418, rel=1e-9), "stable")
    assert np.array(found["multipliers"]) == approx(np.array([[1, 0], [0.095465221721, 0]]), abs=1e-9)
    extremes = [end(series) for series in found["values"].values() for end in (min, max)]
    assert extremes == approx([0.091590142423, 2.1166473271, 0.53770528673, 1.9623064704], rel=1e-8)


def test_a_fold_of_cycles():
    found = sh.branches(DEFENDED, "K", (1.5, 3), cycles=True)
    (fold,) = on_cycles(found)
    assert (fold.type, fold.value, fold.period) == (
        "fold",
        approx(1.980280783, rel=1e-8),
        approx(18.00463777, rel=1e-6),
    )
    assert spans(fold) == approx([0.03331591638, 1.015643408, 0.396682985, 1.94081421], rel=1e-6)
    assert found.complete and [cycle.verdict for cycle in sh.cycles(DEFENDED)] == ["stable", "unstable"]
    header = as_csv(found).splitlines()[0]
    assert header == "K,N,P,branch,verdict,event,lowest_N,lowest_P,period" and ",fold,0.0333" in as_csv(found)
    drawn = np.vstack([line.get_xydata() for line in found.plot(Figure().subplots()).lines])
    assert all(np.isclose(drawn, [fold.value, end]).all(axis=1).sum() == 3 for end in spans(fold)[:2])


def test_the_cycle_of_a_delay_equation():
    (found,) = sh.cycles(sh.parse("dN/dt = 1.8*N*(1 - N(t - 1))"))
    assert [found.period, *spans(found)] == approx([4.183533856, 0.1972535558, 2.298533822], rel=1e-8)
    assert found.verdict == "stable" and found.multipliers[0] == 1


def test_the_delay_as_the_parameter():
    """Kaplan and Yorke 1974: with odd feedback, the period is four delays."""
    model = sh.parse("dx/dt = -x(t - T)/(1 + x(t - T)^2)", signed=["x"])
    branch = sh.branches(model, "T", (1, 2.2), cycles=True).branches[-1]
    assert branch.periods == approx(4 * branch.parameter, rel=1e-7) and branch.parameter[[0, -1]] == approx(
        [np.pi / 2, 2.2]
    )


def test_nested_circles_with_their_multipliers():
    found = sh.cycles(circles("-(q - 1)*(q - 4)/10", "dz/dt = 1 + x/9 - 20*z"))
    assert [cycle.highest["x"] for cycle in found] == approx([2, 1])
    for cycle, exponent in zip(found, (-2.4, 0.6), strict=True):
        assert np.log(cycle.multipliers.real) / (2 * np.pi) == approx(sorted([0, exponent, -20])[::-1], abs=1e-7)


@np.errstate(divide="ignore")
def test_multipliers_of_very_different_sizes():
    random, rates = np.random.default_rng(1), np.array([3, 0.01, -2, -5])
    frames = random.normal(size=(30, 4, 4))
    matrices = np.roll(frames, -1, axis=0) * np.exp(rates) @ np.linalg.inv(frames)
    assert of_product(matrices[None])[0] == approx(30 * rates, abs=1e-7)


@pytest.mark.parametrize(("more", "signed", "kind", "criticality"), [
    ("dz/dt = z*(q - 1/2 - z)", [], "transcritical", None),
    ("dz/dt = z*(q - 1/2 - z)", ["z"], "transcritical", None),
    ("dz/dt = z*(q - 1/2 - z^2)", ["z"], "pitchfork", "supercritical"),
    ("du/dt = u*(q - 1/2) - 0.3*v; dv/dt = v*(q - 1/2) + 0.3*u", ["u", "v"], "neimark-sacker", None),
])  # fmt: skip
def test_the_other_events_on_a_cycle(more, signed, kind, criticality):
    model = circles("a - q", more, a=0.2)
    found = sh.branches(model._changed(signed=["x", "y", "a", *signed]), "a", (-0.1, 0.7), cycles=True)
    events = {(event.type, round(event.value, 7), event.criticality) for event in on_cycles(found)}
    assert (kind, 0.5, criticality) in events and {value for _, value, _ in events} == {0.5}
    if not signed:
        invaded = found.branches[-1]
        assert invaded.highest["z"] == approx(invaded.parameter - 0.5, abs=1e-7) and set(invaded.verdict[1:]) == {
            "stable"
        }


def test_a_branch_between_two_hopf_points_is_followed_once():
    found = sh.branches(circles("a*(1 - a) - q", a=0.5), "a", (-0.5, 1.5), cycles=True)
    (branch,) = (branch for branch in found.branches if branch.period)
    assert branch.highest["x"] ** 2 == approx(branch.parameter * (1 - branch.parameter), abs=1e-8)
    assert branch.parameter[[0, -1]] == approx([0, 1]) and found.complete and "cycle" not in " ".join(found.notes)


def test_cycles_are_found_in_a_window_without_their_hopf_point():
    branch = sh.branches(ENRICHED, "K", (3, 4), cycles=True).branches[-1]
    assert branch.periods[branch.parameter.argmin()] == approx(24.946293418, rel=1e-7)


def test_a_branch_says_that_its_period_is_unbounded():
    """On the unit circle the angle obeys a - y, so the period is 2 pi/sqrt(a^2 - 1)."""
    text = "q = x^2 + y^2; dx/dt = x*(1 - q) - y*(a - y); dy/dt = y*(1 - q) + x*(a - y)"
    found = sh.branches(sh.parse(text, signed=["x", "y"]), "a", (0.5, 2), cycles=True)
    branch = found.branches[-1]
    assert branch.periods == approx(2 * np.pi / np.sqrt(branch.parameter**2 - 1), rel=1e-5)
    assert "unbounded" in branch.ends and branch.parameter.min() < 1.001
    assert any("period grows without bound" in note for note in found.notes)


def test_the_fold_of_a_canard():
    """FitzHugh and Nagumo's model. Runs come to rest at 0.3241785, and keep a large cycle at 0.3241786."""
    model = sh.parse("dv/dt = v - v^3/3 - w + J; dw/dt = 0.08*(v + 0.7 - 0.8*w)", signed=["v", "w"])
    (fold,) = on_cycles(sh.branches(model, "J", (0.3, 0.4), cycles=True))
    assert (fold.type, fold.value) == ("fold", approx(0.32417855, abs=5e-8))


def test_no_cycles_are_born_in_an_absent_species():
    """The blowflies of Gurney, Blythe and Nisbet 1980, whose extinction has many Hopf points."""
    model = sh.parse("dN/dt = P*N(t - 14.8)*exp(-N(t - 14.8)/600) - 0.17*N", {"P": 8})
    found = sh.branches(model, "P", (1, 3), cycles=True)
    assert found.complete and [branch.name for branch in found.branches if branch.period] == ["coexistence, cycle"]
    assert sh.long_run(model).period == approx(40.17370257, rel=1e-7)


def test_a_tiny_multiplier_beside_a_stiff_mode():
    """The Oregonator: its period is in Hairer and Wanner's book, and the exponent is from products of exponentials."""
    text = "dx/dt = 77.27*(y + x*(1 - 8.375e-6*x - y)); dy/dt = (z - (1 + x)*y)/77.27; dz/dt = 0.161*(x - z)"
    found = sh.long_run(sh.parse(text))
    assert [found.period, found.lyapunov[1]] == approx([302.858, -0.501998], rel=1e-5)


def test_a_single_year_class():
    model = sh.parse("J[t+1] = 10*A[t]*exp(-A[t]); A[t+1] = J[t]/(2 + 2*c*A[t])", {"c": 5})
    (found,) = (cycle for cycle in sh.cycles(model, 2) if cycle.verdict == "stable")
    assert found.values["A"] == approx([np.log(5), 0], abs=0) and found.values["J"] == approx([0, 2 * np.log(5)], abs=0)
    assert found.multipliers == approx([1 - np.log(5), 5 / (1 + 5 * np.log(5))])
    diagram = sh.branches(model, "c", (1, 6), cycles=True)
    assert ("transcritical", approx(4 / np.log(5))) in [(event.type, event.value) for event in on_cycles(diagram)]
    assert "neutral" not in str(diagram)


def test_a_cycle_that_crosses_a_kink():
    """Against the integration of each smooth piece by itself."""
    found = sh.cycles(sh.parse("dN/dt = N*(1 - N/12) - min(N, 1)*P; dP/dt = P*(min(N, 1) - 0.8)"))[0]
    assert found.period == approx(43.5516578, rel=1e-8) and found.dominant == approx(1.493065e-10, rel=1e-4, abs=0)


def test_a_family_of_neutral_cycles():
    (found,) = sh.cycles(sh.parse("dx/dt = x*(1 - y); dy/dt = y*(x - 1)"), start={"x": 2, "y": 1})
    assert found.verdict == "marginal" and found.highest["x"] == approx(2, rel=1e-5) and "family" in str(found)


def test_a_conserved_total_adds_no_multiplier():
    text = "dR/dt = P/5 + N*P/(2 + 2*N) - N*R/3; dN/dt = N*R/3 - N*P/(1 + N); dP/dt = N*P/(2 + 2*N) - P/5"
    (found,) = sh.cycles(sh.parse(text, conserve="R + N + P = 6"))
    assert len(found.multipliers) == 2 and found.verdict == "stable" and sum(found.values.values()) == approx(6)


def test_a_resident_that_cycles():
    text = """
        N[t+1] = N[t]*exp(r*(1 - N[t]))*(1 + P[t]/k)^(-k)*(1 + Q[t]/k)^(-k)
        P[t+1] = b*N[t]*(1 - (1 + P[t]/k)^(-k))
        Q[t+1] = b2*N[t]*(1 + P[t]/k)^(-k)*(1 - (1 + Q[t]/k)^(-k))
    """
    found = sh.invasion(sh.parse(text, {"r": 2.7, "b": 2.3, "k": 0.5, "b2": 1.9}), "Q")
    on_cycle, at_rest = (entry for entry in found if entry.resident.startswith("without Q"))
    assert (on_cycle.period, on_cycle.growth) == (2, approx(0.0113456804575, rel=1e-9))
    assert [on_cycle.value, 1.9 / on_cycle.value, at_rest.value] == approx([1.01141028679, 1.8785650342, 1.04536480196])
    assert on_cycle.values["N"] == approx((0.473408772644 + 1.25298149775) / 2)


def test_an_invader_of_a_limit_cycle():
    """The mean of N/(1 + N) over the cycle is 2/5, since the resident predator neither grows nor declines."""
    text = "dN/dt = N*(1 - N/3) - N*(P + Q)/(1 + N); dP/dt = N*P/(2 + 2*N) - P/5; dQ/dt = N*Q/(1 + N) - Q/4"
    (found,) = (entry for entry in sh.invasion(sh.parse(text), "Q") if entry.period)
    assert [found.period, found.growth, found.value] == approx([24.946293418, 0.15, 1.6], rel=1e-8)


@pytest.mark.parametrize("seed", [0, 2, 3, 4, 10, 15, 18])
def test_a_stable_cycle_attracts_and_an_unstable_one_does_not(seed):
    trial = CycleTrial(seed).run()
    assert not trial.wrong, "\n".join(trial.wrong)
    assert trial.verdicts["stable"] + trial.verdicts["unstable"]


def test_a_flip_whose_first_cycle_lies_within_the_error_of_its_place():
    """Intraguild predation. The cubic term of the second iterate of a return map is -0.0044."""
    model = sh.parse("dx/dt = x*(5 - 0.4*x - y - a*z); dy/dt = y*(x - 1 - z); dz/dt = z*(0.1*x + y - 1.2)")
    flip = next(e for e in sh.branches(model, "a", (0.1, 10), cycles=True).events if e.type == "flip")
    assert (flip.value, flip.criticality) == (approx(6.4527955), "supercritical")


def test_a_branch_shrinks_to_its_second_hopf_point_without_events():
    """Truscott and Brindley 1994."""
    model = sh.parse("G = 0.7*Z*P^2/(5.7^2 + P^2); dP/dt = 0.3*P*(1 - P/108) - G; dZ/dt = 0.05*G - mu*Z")
    assert [event.type for event in sh.branches(model, "mu", (0.01, 0.0349), cycles=True).events] == ["hopf"] * 2


def test_a_slow_cycle_with_deep_troughs():
    text = "dB/dt = B*(0.5 - 7e-10*B - 1e-9*V); dV/dt = 8e-8*exp(-0.1)*B(t - 0.5)*V(t - 0.5) - 1e-9*B*V - 0.2*V"
    assert [cycle.period for cycle in sh.cycles(sh.parse(text))] == approx([569.0028])


def test_cycles_of_an_absent_species_are_left_out_with_a_note():
    found = sh.branches(sh.parse("dx/dt = -a*x(t - 1)"), "a", (1, 2), cycles=True)
    assert len(found.branches) == 1 and any("negative densities" in note for note in found.notes)


def test_a_fold_just_outside_the_range_joins_no_branches():
    """It is at p = e."""
    found = sh.branches(sh.parse("dN/dt = p*N(t - 2)^2*exp(-N(t - 2)/1000)/1000 - N"), "p", (3, 30))
    assert found.complete and [event.type for event in found.events] == ["hopf"] and len(found.branches) == 3


def test_a_branch_that_loses_a_species_leads_to_the_cycle_of_the_others():
    """Z is at 1 - m, and the circle of the others has the radius sqrt(1 - 2 Z). Without Z they have no Hopf point."""
    text = "g = 1 - 2*Z - x^2 - y^2; dx/dt = g*x - y; dy/dt = x + g*y; dZ/dt = Z*(1 - m - Z)"
    found = sh.branches(sh.parse(text, signed=["x", "y"]), "m", (0.2, 1.01), cycles=True)
    on_cycles = [(e.type, e.value, e.period) for e in found.events if e.lowest]
    assert on_cycles == [("transcritical", approx(1), approx(2 * np.pi))]


BEETLES = sh.parse(
    "L[t+1] = 6.598*A[t]*exp(-0.01209*L[t] - 0.01155*A[t]); P[t+1] = 0.7945*L[t]; "
    "A[t+1] = P[t]*exp(-A[t]/2) + 0.04*A[t]",
    start={"L": 250, "P": 5, "A": 100},
)


def test_a_multiplier_that_is_lost_in_rounding_is_zero():
    """By mpmath it is 1.39e-28."""
    stable, _ = sh.cycles(BEETLES, 3)
    assert stable.multipliers.real == approx([0.4488834, -0.447067, 0], rel=1e-6, abs=1e-27)


def test_lyapunov_exponents_add_up_to_the_contraction_of_volumes():
    orbit = sh.simulate(BEETLES, until=50_000)
    larvae, adults = orbit["L"][5000:], orbit["A"][5000:]
    logs = np.log(6.598 * 0.7945 * np.abs(1 - 0.01155 * adults)) - 0.01209 * larvae - 0.51155 * adults
    assert sum(sh.long_run(BEETLES).lyapunov) == approx(logs.mean(), rel=0.02)


def test_a_cycle_that_takes_many_steps_for_each_turn():
    """Fox rabies, after Anderson and others 1981."""
    text = "G = (X + E + Y)/40; dX/dt = X*(0.5 - G - 80*Y); dE/dt = 80*X*Y - (13.5 + G)*E; dY/dt = 13*E - (73.5 + G)*Y"
    (found,) = sh.cycles(sh.parse(text, start={"X": 2, "E": 0.05, "Y": 0.01}))
    assert [found.period, found.dominant] == approx([31.8914483, 0.641899])


def test_a_degenerate_coexistence_does_not_hide_the_cycle_of_the_host():
    text = "f = (1 + a*P[t]/k)^(-k); H[t+1] = H[t]*exp(r*(1 - H[t]/K))*f; P[t+1] = H[t]*(1 - f)"
    found = sh.cycles(sh.parse(text, {"r": 2.6, "K": 50_000, "a": 2e-5, "k": 0.7}), 2)
    assert found[-1].values["H"] == approx([12397.12, 87602.88])


def test_a_single_year_class_is_followed_down_to_its_birth():
    """It is at 0 and log(a)/b in turn, for every a above 1."""
    found = sh.branches(sh.parse("N[t+1] = a*N[t-1]*exp(-N[t-1]/1e5 - N[t]/5e4)"), "a", (0.5, 7), cycles=True)
    (branch,) = (branch for branch in found.branches if branch.period == 2)
    assert branch.parameter.min() == approx(1, abs=1e-3) and not any("negative" in note for note in found.notes)
    assert branch.highest["N"] == approx(1e5 * np.log(branch.parameter))


def test_the_cycles_of_a_resonance_stand_apart():
    model = sh.parse("J[t+1] = f*A[t]*exp(-A[t]/500) + J[t]/5; A[t+1] = 0.3*J[t] + A[t]/10")
    folds = [e for e in sh.branches(model, "f", (5, 600), cycles=True).events if e.type == "fold"]
    assert [(e.period, e.value) for e in folds] == [(5, approx(134.5, abs=0.5)), (5, approx(565.5, abs=0.5))]


def test_the_invasion_of_a_cycle_is_listed_when_a_branch_leads_to_it():
    text = (
        "G = 40*N*(S + I)/(200 + N); dN/dt = 2*N*(1 - N/1000) - G; dS/dt = 0.03*G - S/2 - b*S*I; dI/dt = (b*S - 1.2)*I"
    )
    events = sh.branches(sh.parse(text), "b", (0.05, 0.3), cycles=True).events
    assert [e.value for e in events if e.type == "transcritical" and e.lowest] == approx([0.08 / 0.7359615])


YEAR_CLASSES = sh.parse(
    "J[t+1] = f*A[t]*exp(-A[t] - 2*S[t]); S[t+1] = 0.5*J[t]*exp(-A[t]); A[t+1] = 0.6*S[t]*exp(-J[t]/5)", {"f": 8}
)


def test_year_classes_that_take_turns_ever_more_slowly_are_no_cycle():
    """Iterated in logarithms, each class holds on about four times as long as the last."""
    for start in ({"J": 1, "S": 0.3, "A": 0.2}, {"J": 1, "S": 0.3, "A": 0}):
        assert sh.long_run(YEAR_CLASSES, start).kind == "undecided"
    assert sh.long_run(YEAR_CLASSES, {"J": 1, "S": 0, "A": 0}).period == 3


def test_the_birth_of_a_single_year_class_is_listed_once():
    events = sh.branches(YEAR_CLASSES, "f", (2, 40), cycles=True).events
    assert events[0].value == approx(10 / 3) and [event.type for event in events if event.lowest] == ["flip"]


def test_a_narrow_window_at_the_value_of_the_model_is_found():
    """That of period 5 runs from 3.738 to 3.744."""
    found = sh.branches(sh.parse("N[t+1] = r*N[t]*(1 - N[t])", {"r": 3.739}), "r", (3.6, 3.8), cycles=True)
    assert 5 in [branch.period for branch in found.branches]
