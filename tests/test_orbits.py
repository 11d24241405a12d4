import numpy as np
import pytest
from pytest import approx

import symhost as sh

RICKER = sh.load("nicholson-bailey-ricker")
BISTABLE = RICKER.with_values({"r": 2.5, "K": 1.4})
LOGISTIC = sh.parse("x[t+1] = r*x[t]*(1 - x[t])", {"r": 4}, start={"x": 0.3})
NOISE = ["lambda = gamma(mean=2, cv=CV)", "sigma = 1 - gamma(mean=0.2, cv=CV)"]


@pytest.mark.parametrize("digits", [None, 40])
def test_the_lecture_orbit(digits):
    run = sh.simulate(sh.load("nicholson-bailey"), 10, digits=digits)
    assert [float(run["H"][10]), float(run["P"][10])] == approx([13.8890382481, 0.161252429090], rel=1e-10)


def test_lags_histories_and_records():
    model = sh.parse("S = N[t] + N[t-1]\nN[t+1] = S")
    assert sh.simulate(model, 5, {"N": 1})["N"].tolist() == [1, 2, 3, 5, 8, 13]
    assert sh.simulate(model, 3, history={"N": [2, 1]}, record="S")["S"].tolist() == [3, 4, 7, 11]
    assert sh.simulate(model, 2, {"N": 1, "N[t-1]": 0})["N"].tolist() == [1, 1, 2]


def test_a_plague_without_the_parasitoid_ends_when_the_host_reaches_one():
    rates = np.array([1.2, 1.5, 3])
    run = sh.simulate(
        sh.load("zeegers-linear"), 100, {"x": [[0.1], [0.01]], "y": 0}, parameters={"gamma_1": rates}, stop="x > 1"
    )
    assert np.array_equal(run.end, np.ceil(np.log([[10], [100]]) / np.log(rates))) and (run.status == "stopped").all()


@pytest.mark.parametrize(("equation", "status", "end"), [
    ("x[t+1] = x[t]*1e-100", "underflow", 4), ("x[t+1] = x[t]*1e100", "overflow", 4),
    ("x[t+1] = log(x[t])", "undefined", 2), ("x[t+1] = max(x[t] - 0.5, 0)", "done", 10),
])  # fmt: skip
def test_the_limits_of_arithmetic_are_not_biology(equation, status, end):
    run = sh.simulate(sh.parse(equation), 10, {"x": 0.75})
    assert (run.status, run.end, bool(run.notes)) == (status, end, status != "done")


def test_more_digits_do_not_underflow():
    run = sh.simulate(sh.parse("x[t+1] = x[t]/10"), 500, {"x": 1}, digits=30)
    assert run.status == "done" and abs(run["x"][-1] * 10**500 - 1) < 1e-25


def test_alternative_stable_states():
    both, alone = (sh.long_run(BISTABLE, {"H": 1, "P": p}) for p in (0.5, 0.01))
    assert both.kind == "fixed point" and [v[0] for v in both.values.values()] == approx([1.194589, 0.366805], abs=1e-6)
    assert (alone.period, alone.absent) == (2, ("P",)) and alone.values["H"] == approx([0.405424, 2.394576], abs=1e-6)
    found = sh.basins(BISTABLE, {"H": [1, 1.2], "P": [0.01, 0.5]})
    assert [found.attractors[j].kind for j in found.labels[0]] == ["cycle", "fixed point"]


def test_the_parasitoid_fades_like_one_over_t():
    p = sh.simulate(RICKER.with_values({"r": 1.8, "K": 1}), 20_000)["P"]
    assert p[10_000] / p[20_000] == approx(2, rel=0.01)


def test_three_seasons_bound_the_swings():
    model = sh.load("corley2000")
    hosts = sh.simulate(model, 5000, {"N": 1.1 * 184.880257978, "P": 71.9923724568})["N"]
    assert 3 < hosts.min() < 8 and 4000 < hosts.max() < 7000
    assert sh.persistence(model, {"beta": [0.2, 1]}, below=1e-3, until=5000).persists.tolist() == [True, False]


@pytest.mark.parametrize(("model", "kind"), [
    (RICKER, "fixed point"),
    (RICKER.with_values({"K": 3.3}), "invariant circle"),
    (RICKER.with_values({"r": 1.8, "K": 1}), "undecided"),
    (sh.load("nicholson-bailey"), "divergence"),
    (LOGISTIC.with_values({"r": 0.5}), "extinction"),
    (LOGISTIC.with_values({"r": 2.99}), "fixed point"),
    (LOGISTIC.with_values({"r": 3.83}), "cycle"),
    (LOGISTIC, "chaos"),
], ids=range(8))  # fmt: skip
def test_kinds_of_long_run(model, kind):
    assert sh.long_run(model).kind == kind


def test_lyapunov_exponents():
    assert sh.long_run(LOGISTIC).lyapunov == approx([np.log(2)], abs=2e-3)
    henon = sh.parse("x[t+1] = 1 - 1.4*x[t]^2 + 0.3*x[t-1]", signed=["x"])
    assert sh.long_run(henon, {"x": 0.1}).lyapunov == approx([0.419, np.log(0.3) - 0.419], abs=0.01)
    model = sh.load("corley2004-conformer")
    assert sh.long_run(model).lyapunov == approx(np.log(np.abs(sh.analyse(model).coexistence.roots)), abs=1e-7)


def test_an_orbit_diagram():
    found = sh.orbit_diagram(LOGISTIC, "r", [2.5, 3.2], lyapunov=True)
    cycle = (4.2 + np.array([-1, 1]) * np.sqrt(4.2 * 0.2)) / 6.4
    assert found.values["x"][0] == approx(0.6) and np.sort(found.values["x"][1, :2]) == approx(cycle)
    assert found.lyapunov == approx([np.log(0.5), np.log(0.16) / 2], abs=1e-6)


@pytest.mark.parametrize(("cycle", "cells"), [
    ("conformer", [(0.020, 2493), (0.222, 2470), (0.960, 1382), (1, 285), (1, 204), (1, 147)]),
    ("regulator", [(0.032, 2521), (0.006, 2696), (0.390, 2309), (0.987, 1671), (1, 617), (1, 264)]),
    ("independent", [(0.022, 2370), (0.004, 2746), (0.354, 2360), (0.988, 1632), (1, 495), (1, 217)]),
])  # fmt: skip
def test_extinction_statistics(cycle, cells):
    settings = [(0.8, 0.5), (1.08, 0.4), (1.08, 0.5), (1.5, 0.1), (1.5, 0.3), (1.5, 0.5)]
    for (k, cv), (frequency, time) in zip(settings, cells, strict=True):
        noise = [line.replace("CV", str(cv)) for line in NOISE]
        found = sh.extinction(
            sh.load(f"corley2004-{cycle}").with_values({"k": k}), noise, below=[k * 2**-53 / 0.008, 1], runs=400, seed=1
        )
        assert found.frequency[0] == approx(frequency, abs=4 * np.sqrt(frequency * (1 - frequency) / 360) + 0.005)
        assert frequency < 0.2 or abs(found.mean_time[0] - time) < 1.1 * np.ptp(found.mean_time_interval[0])
        assert found.frequency[1] == 1


@pytest.mark.parametrize(("noise", "chance"), [
    ("normal(mean=1, sd=0.25)", 0.02275), ("uniform(0.4, 1.4)", 0.1), ("gamma(mean=1, cv=1)", 1 - np.exp(-0.5)),
    ("beta(a=2, b=1)", 0.25), ("lognormal(mean=0.5*sqrt(2), cv=1)", 0.5),
])  # fmt: skip
def test_distributions_give_geometric_waiting_times(noise, chance):
    found = sh.extinction(
        sh.parse("x[t+1] = r + 0*x[t]", {"r": 1}), f"r = {noise}", below=0.5, runs=4000, until=2000, seed=3
    )
    assert found.frequency == 1 and found.mean_time == approx(1 / chance, rel=0.06)


def test_broken_assumptions_are_counted():
    model = sh.parse("x[t+1] = 1 + r*x[t]/10", {"r": 0.5}, assume="r <= 1")
    found = sh.extinction(model, "r = uniform(0.25, 1.25)", below=0.1, runs=100, until=100, seed=1)
    assert found.broken_draws == approx(2500, rel=0.06) and "broke" in str(found) and "0.1" in str(found)
    assert found.frequency_interval == approx([0, 0.037], abs=1e-3)
