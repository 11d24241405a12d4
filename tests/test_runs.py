"""Runs in continuous time and their fates, against closed forms and other solvers."""

import numpy as np
import pytest
from pytest import approx
from scipy.integrate import quad, solve_ivp

import symhost as sh
from symhost.dynamics.runs import started

PREY = "dN/dt = N*(1 - N/K) - N*P/(1 + N); dP/dt = N*P/(1 + N) - d*P"
STIFF = "dW/dt = 1 + N(t - 1) - k*W; dN/dt = k*W/4 - N"
DECAY = sh.parse("dx/dt = -x(t - 1)", signed=["x"])


def last(run):
    return [series[-1] for series in run.values.values()]


def test_a_deep_trough():
    run = sh.simulate(sh.parse(PREY, {"K": 18, "d": 0.3}), 400, {"N": 1, "P": 1})
    assert last(run) == approx([0.04307, 9.30e-8], rel=5e-4, abs=0) and run["N"].min() < 1e-20


@pytest.mark.parametrize(("text", "response"), [
    ("1 - exp(-x)", lambda x: -np.expm1(-x)),
    ("1 - 1/(1 + x)", lambda x: x / (1 + x)),
    ("1 - (2.5/(2.5 + x))^2.5", lambda x: -np.expm1(-2.5 * np.log1p(x / 2.5))),
    ("2/(1 + exp(-2*x)) - 1", np.tanh),
    ("(x + 1 - sqrt((x + 1)^2 - 3*x))/1.5", lambda x: 2 * x / (x + 1 + np.sqrt((x + 1) ** 2 - 3 * x))),
])  # fmt: skip
def test_a_response_that_cancels_in_a_trough(text, response):
    def in_logs(_, u):
        x, y = np.exp(u)
        return [1 - x / 14 - y * response(x) / x, response(x) / 5 - 0.05]

    right = np.exp(solve_ivp(in_logs, (0, 200), [0, 0], "DOP853", rtol=1e-11, atol=1e-11, max_step=0.5).y)
    model = sh.parse(f"dx/dt = x*(1 - x/14) - y*({text}); dy/dt = y*(({text})/5 - 0.05)")
    assert last(sh.simulate(model, 200, {"x": 1, "y": 1})) == approx(right[:, -1], rel=1e-4, abs=0)
    assert right[0].min() < 1e-30
    stages = sh.parse(f"dx/dt = -x; dy/dt = {text} - 2*y")
    slope = response(1e-100) / 1e-100
    assert last(sh.simulate(stages, 100, {"x": 1e-12, "y": 0}))[1] == approx(
        slope * 1e-12 / np.exp(100), rel=1e-5, abs=0
    )
    assert sh.simulate(sh.parse(f"x[t+1] = {text}"), 1, {"x": 1e-30})["x"][-1] == approx(slope * 1e-30, abs=0)


def test_a_trough_below_the_smallest_double():
    """x = exp(-t (200 - t)/5), which is 1e-869 at its lowest."""
    assert sh.simulate(sh.parse("dx/dt = x*(y - 100)*2/5; dy/dt = 1"), 200, {"x": 1, "y": 0})["x"][-1] == approx(
        1, rel=1e-5
    )


def test_a_trough_of_stages_that_feed_each_other():
    def rates(_, u):
        s, e, i = np.exp(u)
        return [0.002 * (1 / s - 1) - 20 * i, 20 * s * i / e - 3, 3 * e / i - 2]

    right = np.exp(solve_ivp(rates, (0, 110), np.log([1, 1e-6, 1e-6]), "DOP853", rtol=1e-12, atol=1e-12).y)
    model = sh.parse("dS/dt = 0.002*(1 - S) - 20*S*I; dE/dt = 20*S*I - 3*E; dI/dt = 3*E - 2*I")
    assert last(sh.simulate(model, 110, {"S": 1, "E": 1e-6, "I": 1e-6})) == approx(right[:, -1], rel=1e-5, abs=0)
    assert right[2].min() < 1e-15


@pytest.mark.parametrize("rate", ["x(t - 1)*exp(-1) - 2*x", "integral(x(s), s, t - 1, t)/(exp(1) - 1) - 2*x"])
def test_a_delayed_density_keeps_its_digits_as_it_falls(rate):
    run = sh.simulate(sh.parse(f"dx/dt = {rate}"), 70, history={"x": "exp(-t)"})
    assert run["x"] == approx(np.exp(-run.t), rel=1e-6, abs=0)


def test_a_stiff_delay_equation_takes_about_the_steps_of_a_mild_one():
    steps = {}
    for k in (1, 1e3, 1e6, 1e9, 1e12):
        flow, _ = started(sh.parse(STIFF, {"k": k}), np.zeros(2))
        assert flow.advance(np.array([100.0]))[0] == approx([4 / (3 * k), 1 / 3], rel=1e-7, abs=0)
        steps[k] = flow.steps
    assert max(steps.values()) < 6 * steps[1]


def test_a_rate_that_is_a_difference_of_large_terms_does_not_stall():
    flow, _ = started(sh.parse("dx/dt = 1 - y(t - 1) - x; dy/dt = 1 - y"), np.array([0.5, 0.5]))
    assert flow.advance(np.array([200.0]))[0] == approx([0, 1], abs=1e-9) and flow.steps < 3000


def test_a_delay_far_shorter_than_the_steps():
    from scipy.special import lambertw

    rate = lambertw(-1e-4).real / 1e-4
    run = sh.simulate(sh.parse("dx/dt = -x(t - 1/10000)"), 5, history={"x": lambda t: np.exp(rate * t)})
    assert run["x"] == approx(np.exp(rate * run.t), rel=1e-7)


@pytest.mark.parametrize("past", [lambda t: 0.0, 0, "0*t", "piecewise(1, t > 0, 0)"])
def test_the_start_may_jump_from_the_history(past):
    run = sh.simulate(DECAY, 2, {"x": 1}, history={"x": past})
    assert run["x"] == approx(np.minimum(1, 2 - run.t), abs=1e-8)


def test_histories_from_a_file_and_the_command_line(run, tmp_path):
    (tmp_path / "m.toml").write_text(
        'equations = "dN/dt = -a*N(t - 1)"\nparameters = { a = 1 }\nhistory = { N = "a + t/10" }'
    )
    orbit = sh.simulate(sh.load("m.toml"), 1, record="N(t - 1/2)")
    assert orbit["N"] == approx(1 - 0.9 * orbit.t - orbit.t**2 / 20) and orbit["N(t - 1/2)"][0] == approx(0.95)
    assert "0.75" in run("simulate", "m.toml", "--until", 1, "--start", "N=1", "--history", "N=1/4")[1]
    status, _, message = run("simulate", "m.toml", "--start", "N=1,N[t-1]=0")
    assert status == 2 and "--history" in message


@pytest.mark.parametrize("past", [[1, 2], "2 + t"])
def test_the_history_of_a_map(past):
    assert sh.simulate(sh.parse("N[t+1] = N[t] + N[t-1]", history={"N": past}), 2)["N"].tolist() == [2, 3, 5]


@pytest.mark.parametrize(("births", "past"), [("2", "1 + sin(3*t)/2"), ("2 + cos(t)", "1")])
def test_a_stage_starts_at_what_its_history_has_left(births, past):
    model = sh.parse(f"R(t) = ({births})*A(t); dJ/dt = R(t) - R(t - 1)*exp(-1) - J; dA/dt = R(t - 1)*exp(-1) - A^2")
    right = quad(lambda t: eval(f"({births})*({past})", vars(np) | {"t": t}) * np.exp(t), -1, 0)[0]
    assert sh.simulate(model, 1, history={"A": past})["J"][0] == approx(right, rel=1e-7)


@pytest.mark.parametrize(("rate", "until", "right"), [
    ("(1 + sin(t)/2)*x*(1 - x)", 3, 1 / (1 + np.exp(-3 - (1 - np.cos(3)) / 2))),
    ("piecewise(1000, mod(t, 1) < 0.001, 0)", 20, 20.5),
    ("exp(-100*(t - 50)^2)", 100, 0.5 + np.sqrt(np.pi) / 10),
    ("floor(t)", 3, 3.5),
    ("t - x(t - 1)", 1, 0.5),
])  # fmt: skip
def test_any_forcing_is_simulated(rate, until, right):
    assert sh.simulate(sh.parse(f"dx/dt = {rate}"), until, {"x": 0.5})["x"][-1] == approx(right, rel=1e-7)


@pytest.mark.parametrize("model", [
    sh.parse("x[t+1] = K*x[t]", {"K": [3, 1]}), sh.parse("x[t+1] = K[t]*x[t]", {"K": [3, 1]}),
    sh.parse("x[t+1] = (2 + (-1)^t)*x[t]"), sh.parse(r"x_{n+1} = (2 + \cos(\pi n)) x_n"),
    sh.parse("x[t] = (2 - cos(pi*t))*x[t-1]"),
], ids=range(5))  # fmt: skip
def test_the_seasons_of_a_map(model):
    assert sh.simulate(model, 4, {"x": 1})["x"] == approx([1, 3, 3, 9, 9])
    assert float(sh.simulate(model, 3, {"x": 1}, digits=30)["x"][-1]) == approx(9)


def test_runs_that_die_do_not_set_back_the_season_of_the_others():
    model = sh.parse("x[t+1] = x[t]*r*piecewise(1, t < 300, 1/10)", start={"x": 1})
    assert sh.persistence(model, {"r": [0.5, 1]}, below=0.05, until=400, start={"x": 1}).time.tolist() == [5, 302]


def test_a_map_of_the_line_has_no_invariant_circle():
    for lag in ("", " + 1e-9*N[t-1]"):
        model = sh.parse(f"N[t+1] = N[t]*exp(r*(1 - N[t])){lag}", {"r": 2.69237})
        assert sh.long_run(model, {"N": 0.3}).kind == "undecided"


@pytest.mark.parametrize(("equation", "start"), [("x[t] + 1e-13", 1), ("x[t]*1.001", 1e-200)])
def test_a_slow_drift_is_no_rest(equation, start):
    assert sh.long_run(sh.parse(f"x[t+1] = {equation}"), {"x": start}).kind == "undecided"


@pytest.mark.parametrize(("equations", "start", "kind", "period"), [
    ("dx/dt = x*(1 - x)", [0.1], "fixed point", None),
    ("dx/dt = x*(x - 0.2)*(1 - x)", [0.1], "extinction", None),
    ("dx/dt = x", [1], "divergence", None),
    ("dx/dt = 1e-14", [1], "undecided divergence", None),
    ("dx/dt = -2*x*y; dy/dt = 2*x*y - y", [0.99, 0.01], "fixed point", None),
    ("dx/dt = x*(1 - x/3) - x*y/(1 + x); dy/dt = x*y/(2 + 2*x) - y/5", [1, 1], "cycle", 24.946293418),
    ("dx/dt = 1.8*x*(1 - x(t - 1))", [0.5], "cycle", 4.183533856),
    ("dx/dt = x*(1 + cos(t) - x)", [0.5], "cycle", 2 * np.pi),
])  # fmt: skip
def test_the_fates_of_flows(equations, start, kind, period):
    found = sh.long_run(sh.parse(equations), dict(zip("xy", start, strict=False)))
    assert found.kind in kind and found.period == (period and approx(period, rel=1e-7))


def test_chaos_and_a_torus():
    lorenz = sh.parse("dx/dt = 10*(y - x); dy/dt = x*(28 - z) - y; dz/dt = x*y - 8*z/3", signed=list("xyz"))
    found = sh.long_run(lorenz, dict.fromkeys("xyz", 1), until=100)
    assert found.kind == "chaos" and found.lyapunov == approx([0.906], abs=0.2)  # Sprott 2003
    driven = sh.parse("dx/dt = y; dy/dt = (1 - x^2)*y - x + 0.3*cos(2.3*t)", signed=list("xy"))
    assert sh.long_run(driven, {"x": 1, "y": 0}).kind == "torus"


def test_a_passage_from_saddle_to_saddle_is_no_rest():
    """May and Leonard 1975."""
    text = "; ".join(f"d{x}/dt = {x}*(1 - {x} - 0.8*{y} - 1.4*{z})" for x, y, z in ("xyz", "yzx", "zxy"))
    found = sh.long_run(sh.parse(text), {"x": 0.5, "y": 0.3, "z": 0.1}, until=20_000)
    assert found.kind == "undecided" and "saddle to saddle" in found.notes[0]
    run = sh.simulate(sh.parse(text), 20_000, {"x": 0.5, "y": 0.3, "z": 0.1})
    assert run.status == "done" and sum(run.values.values())[-300:] == approx(1, abs=0.2)


def test_a_record_has_the_values_of_a_pulse():
    run = sh.simulate(sh.parse("dx/dt = a", {"a": 1}), 3, {"x": 0}, pulse={"a": 5}, pulse_until=1.5, step=1, record="a")
    assert run["a"].tolist() == [5, 5, 1, 1]


def test_only_a_delay_run_that_is_on_course_outlasts_the_usual_steps(monkeypatch):
    monkeypatch.setattr("symhost.dynamics.flow.MAX_STEPS", 1500)
    model = sh.parse("dN/dt = 2*N*(1 - N(t - 1))")
    assert sh.simulate(model, 200, {"N": 0.5}).status == "done"
    for endless, until in ((model, 1e9), (sh.parse(PREY, {"K": 5, "d": 0.3}), 1e4)):
        with pytest.raises(sh.InputError, match="Shorten the run"):
            sh.simulate(endless, until, {"N": 0.5})
