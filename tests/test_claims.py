import mpmath as mp
import numpy as np
import outside
import pytest
import sympy as sp
from pytest import approx

import symhost as sh
from symhost.prover.lemmas import lemmas_between, lemmas_for
from symhost.prover.logic import fold

REFUTED = {
    "corley2000": ["all eigenvalues exceed 1 (Fig. 1)"],
    "corley2004-conformer": ["P* as transcribed", "J1 as transcribed"],
    "corley2004-conformer-2yr": ["stable up to k of about 1.4"],
    "corley2004-independent": ["P* as transcribed", "J3 as transcribed"],
    "corley2004-regulator": ["P* as transcribed"],
    "nicholson-bailey-ricker": ["Fig. 6 (i), sustained cycles"],
    "reeve1994-b": ["no stability with a short adult stage (Fig. 4b)"],
    "zeegers": ["eq. 11, stable if a + b < 1", "no saddle", "eq. 10, a < 1 everywhere implies that f is concave"],
    "zeegers-ricker": ["eq. 11, stable if a + b < 1"],
}


def check(model, **claim):
    return sh.verify(model, claim, budget=90)[0]


@pytest.mark.parametrize("name", sh.models())
def test_the_catalogue(name):
    for finding in sh.verify(name, budget=120):
        is_open = name == "reeve1994-a" or finding.label == "unstable for all alpha and beta"
        assert finding.verdict == (
            "refuted" if finding.label in REFUTED.get(name, []) else "supported" if is_open else "proved"
        ), finding
        assert finding.label in str(finding) and finding.to_dict()["verdict"] == finding.verdict


def test_the_transcribed_jacobians():
    first, third = (
        sh.verify("corley2004-conformer")["J1 as transcribed"],
        sh.verify("corley2004-independent")["J3 as transcribed"],
    )
    assert first.wrong_entries == ((1, 1),) and "bracket" in first.corrections[0].slip
    assert "3 x 4" in third.diagnosis and third.correction.shape == (3, 3)


def test_zeegers_counterexample_meets_the_papers_hypotheses():
    finding = sh.verify("zeegers")["eq. 11, stable if a + b < 1"]
    ((call, body),), point = finding.functions.items(), finding.counterexample
    f = sp.lambdify(call.args, body.subs({s: point[s.name] for s in body.free_symbols - set(call.args)}))
    s, x = np.linspace(1e-6, 1, 1000), 1 / point["gamma_2"]
    assert x < 1 and (f(s) <= s).all() and (point["gamma_1"] * f(s) > s).all()
    a, b = x * (f(x + 1e-6) - f(x - 1e-6)) / 2e-6 / f(x), np.log(point["gamma_1"] * f(x) / x)
    assert a + b < 1 and np.abs(np.roots([1, -1 - a, a + b])).max() > 1
    assert finding.to_dict()["correction"] == "2 + b + 2*a > 0"


@pytest.mark.parametrize(("name", "claim", "low", "high"), [
    ("may1978", {"stable_if": "k < 1.000001"}, 1, 1.000001),
    ("may1978", {"stable_iff": "k < 0.999999"}, 0.999999, 1),
    ("may1978", {"stable_if": "k <= 1"}, 1, 1),
    ("may1978", {"unstable_if": "k > 0.999999"}, 0.999999, 1),
    ("corley2004-conformer", {"stable_if": "k < 1.250541", "vary": ["k"]}, 1.2505403139, 1.250541),
])  # fmt: skip
def test_thin_failures(name, claim, low, high):
    finding = check(name, **claim)
    assert finding.verdict == "refuted" and low <= finding.counterexample["k"] <= high


RICKER = [["1 - r*H/K", "-a*H"], ["P/H", "a*c*H*exp(-a*P)"]]


@pytest.mark.parametrize(("claim", "verdict", "words"), [
    ({"jacobian": RICKER}, "proved", "at the equilibrium"),
    ({"jacobian": [row[::-1] for row in RICKER[::-1]]}, "proved", "at the equilibrium"),
    ({"jacobian": [row[::-1] for row in RICKER[::-1]], "order": ["H[t]", "P[t]"]}, "refuted", "another order"),
    ({"jacobian": [list(row) for row in zip(*RICKER, strict=True)]}, "refuted", "transposed"),
    ({"jacobian": [["1 - r*H/K", "-1.000001*a*H"], RICKER[1]]}, "refuted", "one part in 1e+06"),
    ({"jacobian": [["1 - r*H/K", "a*H"], RICKER[1]]}, "refuted", "sign"),
    ({"jacobian": [["1 - r*H/K", "-c*H"], RICKER[1]]}, "refuted", "c stands where a belongs"),
    ({"equilibrium": {"H": "K*(1 - a*P/r)"}}, "proved", "reduces to zero"),
    ({"equilibrium": {"H": "K*(1 - P/r)"}}, "refuted", "counterexample"),
    ({"equilibrium": {"H": "K", "P": "0"}}, "proved", "reduces to zero"),
    ({"stable_iff": "r < 2 and a*c*K < 1", "of": "H only"}, "proved", "z3"),
    ({"stable_if": "a*c*K < 1 and r > 0"}, "undecided", "No values"),
    ({"identity": "trace = 1 - r*H/K + a*c*H - a*P"}, "proved", "reduces to zero"),
    ({"threshold": {"parameter": "K", "value": 3.08}}, "proved", "3.075312"),
    ({"threshold": {"parameter": "K", "value": 3.07}}, "refuted", "3.075312"),
])  # fmt: skip
def test_each_kind_of_claim(claim, verdict, words):
    finding = check("nicholson-bailey-ricker", **claim)
    assert finding.verdict == verdict and words in " ".join(str(finding).split()), finding


def test_comparing_models():
    assert check("corley2004-conformer", same_equilibria="corley2004-independent").verdict == "proved"
    assert check("corley2004-conformer", same_equilibria="corley2004-regulator").verdict == "refuted"
    assert check("corley2004-conformer", same_spectrum="corley2004-regulator").verdict == "refuted"


def test_a_claim_does_not_choose_among_several_equilibria():
    model = sh.parse("N[t+1] = r*N[t]^2/(1 + N[t]^2)", {"r": 3})
    assert check(model, stable_if="r > 2").verdict == "undecided"
    assert check(model, stable_if="r > 2", given=["N > 1"]).verdict == "proved"


@pytest.mark.parametrize(("name", "claim", "verdict"), [
    ("Brusselator", {"stable_iff": "b < 1 + a^2"}, "proved"),
    ("Brusselator", {"jacobian": "[[b - 1, a^2], [-b, -a^2]]"}, "proved"),
    ("Hutchinson", {"stable_iff": "r*tau < pi/2"}, "proved"),
    ("Hutchinson", {"stable_if": "r*tau < 1.6"}, "refuted"),
    ("Hutchinson", {"identity": "characteristic = z + r*exp(-z*tau)"}, "proved"),
    ("Hutchinson", {"identity": "characteristic = z - r*exp(-z*tau)"}, "refuted"),
])  # fmt: skip
def test_claims_in_continuous_time(name, claim, verdict):
    assert check(outside.FLOWS[name].model, **claim).verdict == verdict


def test_neutral_cycles_are_neither_stable_nor_unstable():
    model = sh.parse("dN/dt = r*N - a*N*P; dP/dt = b*N*P - d*P")
    assert [check(model, **{kind: "true"}).verdict for kind in ("stable_if", "unstable_if")] == ["refuted"] * 2


def test_a_formula_that_is_never_real_is_not_supported():
    finding = check("may1978", equilibrium={"P": "sqrt(-k)"})
    assert finding.verdict == "undecided" and "not real" in finding.reason


def test_a_bound_may_be_stated_through_exp():
    assert check(sh.parse("N[t+1] = r*N[t]*exp(-N[t])"), stable_iff="r < exp(2)").verdict == "proved"


def test_a_small_budget_gives_no_proof():
    finding = sh.verify("corley2000", {"unstable_if": "true"}, budget=0.01)[0]
    assert finding.verdict in ("undecided", "supported") and "budget" in finding.reason


def test_the_pytest_helper():
    with pytest.raises(AssertionError, match="k < 1"):
        sh.assert_claim("may1978", stable_if="k < 2")


x, y = sp.symbols("x y", real=True)


@pytest.mark.parametrize("pieces", [
    [sp.exp(x), sp.exp(y)], [sp.log(x), sp.log(y)], [x**y], [sp.sqrt(x)], [x ** sp.Rational(-2, 3)], [sp.LambertW(x)],
    [sp.LambertW(x, -1)], [sp.Min(x, y)], [sp.Abs(x)], [sp.Max(x, y)], [sp.sin(x)], [sp.tanh(x)], [sp.log(3)],
    [sp.log(x), sp.exp(2)],
], ids=str)  # fmt: skip
def test_each_lemma_holds_numerically(pieces):
    lemmas, checked = (
        [*(lemma for piece in pieces for lemma in lemmas_for(piece)), *(x for _, x in lemmas_between(pieces))],
        0,
    )
    random, functions = np.random.default_rng(0), {}

    def value(expr, point):
        return functions.setdefault(expr, functions.get(expr) or sp.lambdify((x, y), expr, "mpmath"))(*point)

    with mp.workdps(60):
        for point in (random.choice([-1, 1], (400, 2)) * np.exp(random.normal(-0.5, 1.5, (400, 2)))).clip(-20, 20):
            point = list(map(mp.mpf, point))
            if all(mp.im(value(piece, point)) == 0 for piece in pieces):
                checked += 1
                for lemma in lemmas:
                    assert fold(
                        lemma.statement,
                        lambda i, p=point: mp.re(value(i.gap, p)) > (0 if i.strict else -1e-40),
                        all,
                        any,
                    ), lemma
    assert lemmas and checked > 30


def test_the_corrected_formula_is_the_true_one():
    finding = check("may1978", equilibrium={"P": "k/a*(lambda^k - 1)"})
    assert sh.lambdify(finding.correction, sh.load("may1978"))() == approx(0.8 / 0.008 * (2**1.25 - 1))
