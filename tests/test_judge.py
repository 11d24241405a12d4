"""The judge agrees with right verdicts on its own arithmetic, and withdraws those that a planted fault makes wrong."""

import pytest
import sympy as sp

import symhost as sh
from symhost.claims import comparison, jacobian, proofs, trial, witness
from symhost.claims.identities import REDUCTION
from symhost.judge.hearing import Hearing, Place
from symhost.judge.objections import Wording, to_place
from symhost.prover.logic import Truth

RICKER = sh.parse("N[t+1] = N[t]*exp(r*(1 - N[t-1]/K))", {"r": 0.9, "K": 10})
PREY = sh.parse("dN/dt = N*(1 - N/K) - N*P/(1 + N); dP/dt = N*P/(1 + N) - m*P", {"K": 2, "m": 0.5})
HUTCHINSON = sh.parse("dN/dt = r*N*(1 - N(t - T))", {"r": 1, "T": 1.4})


def withdrawn(objections, model, **claim):
    finding = sh.verify(model, claim)[0]
    objections.clear()
    return finding.verdict == "undecided" and "independent check disagrees" in finding.reason


@pytest.mark.parametrize("name", [name for name in sh.models() if name != "zeegers"])
def test_it_finds_the_stability_of_each_catalogue_model(name):
    eq = sh.analyse(model := sh.load(name)).coexistence
    hearing = Hearing(Place(model, model.values, {state: 1.001 * x for state, x in eq.values.items()}), False)
    assert hearing.is_stable is (eq.verdict == "stable")
    assert hearing.oscillates is bool(eq.roots[0].imag)


@pytest.mark.parametrize(("model", "claim"), [
    (RICKER, {"stable_if": "r < 1.5"}),
    (RICKER, {"stable_only_if": "r < 0.5"}),
    (RICKER, {"stable_iff": "r < 1.5"}),
    (RICKER, {"oscillatory_if": "r < 0.3"}),
    (PREY, {"unstable_if": "K > 1"}),
    (PREY, {"inequality": "trace > 0"}),
    (PREY, {"identity": "characteristic = z^2 + trace*z + determinant"}),
    (PREY, {"equilibrium": {"N": "m/(1 + m)"}}),
    (HUTCHINSON, {"stable_if": "r*T < 4"}),
    (HUTCHINSON, {"identity": "characteristic = z + r*exp(z*T)"}),
])  # fmt: skip
def test_it_withdraws_a_false_proof(model, claim, monkeypatch, objections):
    monkeypatch.setattr(trial, "proof_of", lambda *_: REDUCTION)
    monkeypatch.setattr(witness.Site, "truth", lambda site, *args, real=witness.Site.truth: (
        real(site, *args) if len(args) > 1 else Truth.TRUE
    ))  # fmt: skip
    assert withdrawn(objections, model, **claim)


@pytest.mark.parametrize(("model", "rows"), [
    (RICKER, "[[1, r], [1, 0]]"),
    (RICKER, "[[exp(r*(1 - N[t]/K)), -r*N[t]*exp(r*(1 - N[t-1]/K))/K], [1, 0]]"),
    (HUTCHINSON, "[[-r*exp(z*T)]]"),
])  # fmt: skip
def test_it_withdraws_a_false_jacobian(model, rows, monkeypatch, objections):
    monkeypatch.setattr(jacobian, "vanishes", lambda *_: True)
    assert withdrawn(objections, model, jacobian=rows)


@pytest.mark.parametrize(("model", "claim"), [
    (RICKER, {"stable_if": "r < 1"}),
    (RICKER, {"jacobian": "[[1, -r], [1, 0]]"}),
    (PREY, {"identity": "N = m/(1 - m)"}),
    (PREY, {"equilibrium": {"N": "m/(1 - m)"}}),
    (HUTCHINSON, {"stable_if": "r*T < 1.5"}),
])  # fmt: skip
def test_it_withdraws_a_false_counterexample(model, claim, monkeypatch, objections):
    monkeypatch.setattr(trial, "refutes", bool)
    monkeypatch.setattr(proofs, "vanishes_on", lambda *_: False)
    assert withdrawn(objections, model, **claim)


def test_it_withdraws_a_counterexample_that_breaks_an_assumption(monkeypatch, objections):
    monkeypatch.setattr("symhost.claims.scope.Ties.add", lambda *_: True)
    assert withdrawn(objections, RICKER, stable_if="true", given=["r = 1/2"])


def test_it_withdraws_a_false_threshold(monkeypatch, objections):
    monkeypatch.setattr(witness.Site, "_growth", property(lambda site: frozenset({1 if site.numbers["K"] > 2 else -1})))
    assert withdrawn(objections, PREY, threshold={"parameter": "K", "value": 2, "tolerance": 0.1})


@pytest.mark.parametrize("kind", ["same_spectrum", "same_equilibria"])
@pytest.mark.parametrize("differ", [True, False])
def test_it_withdraws_a_false_comparison(kind, differ, monkeypatch, objections):
    other = RICKER if differ else sh.parse("N[t+1] = N[t]*exp(r*(2 - N[t-1]/K))")
    monkeypatch.setattr(comparison, "_differ", lambda *_: differ)
    assert withdrawn(objections, RICKER, **{kind: other})


def test_it_knows_a_point_that_is_no_feasible_equilibrium():
    def objection(model, **states):
        return to_place(Wording("identity", sp.true, ()), Place(model, model.values, states))

    assert objection(PREY, N=1.0, P=1.0) == ""
    assert "no equilibrium" in objection(PREY, N=1.0, P=1.001)
    assert "P_star > 0" in objection(PREY.with_values({"K": 0.5}), N=1.0, P=-2.0)
