"""Reproduction numbers, growth while rare and the direction of the bifurcation, against independent values."""

import json

import numpy as np
import pytest
import sympy as sp
from scipy.optimize import brentq

import symhost as sh

SEIR = sh.parse(
    "dS/dt = mu - beta*S*I - mu*S; dE/dt = beta*S*I - (mu + sigma)*E; dI/dt = sigma*E - (mu + gamma)*I; "
    "dR/dt = gamma*I - mu*R",
    {"beta": 0.6, "sigma": 0.2, "gamma": 0.25, "mu": 0.01},
)
VECTOR = (
    "dS/dt = b - b*S + gamma*I - bs*S*V; dI/dt = bs*S*V - (b + gamma)*I; dM/dt = c - c*M - bm*M*I; dV/dt = bm*M*I - c*V"
)
VECTOR_VALUES = {"bs": 0.5, "bm": 0.3, "b": 0.01, "gamma": 0.1, "c": 0.12}
STAGES = sh.parse(
    "J[t+1] = f*A[t]*exp(-c*A[t]) + sj*(1 - g)*J[t]; A[t+1] = sj*g*J[t] + sa*A[t]",
    {"f": 3, "c": 0.1, "sj": 0.5, "g": 0.4, "sa": 0.7},
)
VACCINATION = sh.parse(
    "dS/dt = mu - beta*S*I - (mu + phi)*S + gamma*I + theta*V; dI/dt = beta*(S + sigma*V)*I - (mu + gamma)*I; "
    "dV/dt = phi*S - sigma*beta*V*I - (mu + theta)*V",
    {"beta": 4, "mu": 0.01, "gamma": 1, "phi": 0.3, "theta": 0.01, "sigma": 0.1},
)
PARASITOIDS = sh.parse(
    """
    N[t+1] = N[t]*exp(r*(1 - N[t]))*(1 + P[t]/k)^(-k)*(1 + a2*Q[t]/k)^(-k)
    P[t+1] = b*N[t]*(1 - (1 + P[t]/k)^(-k))
    Q[t+1] = b2*N[t]*(1 + P[t]/k)^(-k)*(1 - (1 + a2*Q[t]/k)^(-k))
    """,
    {"r": 2.7, "b": 3.2, "k": 0.5, "a2": 1, "b2": 1.9},
)


def equals(formula, text, model):
    return sp.simplify(formula - sp.sympify(text, locals=dict(model.parameters))) == 0


@pytest.mark.parametrize(
    ("model", "formula", "value", "growth", "direction"),
    [
        (SEIR, "beta*sigma/((mu + sigma)*(mu + gamma))", 2.1978021978, 0.112311099736, "forward"),
        (sh.parse(VECTOR, VECTOR_VALUES), "sqrt(bs*bm/(c*(b + gamma)))", 3.37099931232, 0.272330608137, "forward"),
        (STAGES, "f*sj*g/((1 - sj*(1 - g))*(1 - sa))", 2.85714285714, np.log(1.3), "forward"),
        (
            VACCINATION,
            "beta*(mu + theta + sigma*phi)/((mu + gamma)*(mu + theta + phi))",
            0.618811881188,
            -0.385,
            "backward",
        ),
    ],
)
def test_reference_values(model, formula, value, growth, direction):
    (found,) = sh.invasion(model)
    assert equals(found.formula, formula, model) and found.direction == direction
    assert (found.value, found.growth) == pytest.approx((value, growth), rel=1e-10)
    numbers = {model.parameters[name]: x for name, x in model.values.items()}
    assert float(found.growth_formula.xreplace(numbers)) == pytest.approx(growth, rel=1e-10)
    F, V = (np.array(m.xreplace(numbers), float) for m in (found.F, found.V))
    assert np.abs(np.linalg.eigvals(F @ np.linalg.inv(V))).max() == pytest.approx(value, rel=1e-10)


def test_the_coefficient_of_a_backward_bifurcation():
    (found,) = sh.invasion(VACCINATION)
    assert found.parameter == "beta"
    assert 2 * sh.lambdify(found.coefficient_formula, VACCINATION)() == pytest.approx(20.01416, rel=1e-6)
    assert sh.invasion(VACCINATION.with_values({"sigma": 1}))[0].direction == "forward"


def test_choosing_what_is_new(run, tmp_path):
    values = ", ".join(f"{name} = {x}" for name, x in VECTOR_VALUES.items())
    (tmp_path / "m.toml").write_text(f'equations = "{VECTOR}"\nparameters = {{ {values} }}')
    (found,) = json.loads(run("invasion", "m.toml", "--invaders", "I,V", "--new", "bs*S*V", "--json")[1])["invasions"]
    assert found["value"] == pytest.approx(11.3636363636) and found["F"] == [["0", "bs"], ["0", "0"]]
    assert (found["resident"], found["invaders"]) == ("S, M only", ["I", "V"])


def test_a_share_of_the_stated_term_is_new_too():
    model = sh.parse(
        "dS/dt = 1 - S - b*S*I; dE/dt = (1 - p)*b*S*I - (1 + k)*E; dI/dt = p*b*S*I + k*E - d*I", assume="p < 1"
    )
    for found in (sh.invasion(model)[0], sh.invasion(model, new="b*S*I")[0]):
        assert equals(found.formula, "b*(p + k)/(d*(1 + k))", model) and not found.provided


def test_a_second_parasitoid_at_an_implicit_equilibrium():
    found = next(each for each in sh.invasion(PARASITOIDS, "Q") if each.resident == "without Q")
    assert (found.value, found.growth) == pytest.approx((0.829579589363, -0.186836225356), rel=1e-10)
    assert not any("unstable" in note for note in found.notes)


def test_an_unstable_resident_is_no_evidence():
    found = next(e for e in sh.invasion(PARASITOIDS.with_values({"b": 2.3}), "Q") if e.resident == "without Q")
    assert found.value == pytest.approx(1.04536480196) and any("unstable" in note for note in found.notes)


def test_a_delay_changes_the_growth_but_not_the_number():
    model = sh.parse(
        "dS/dt = 1 - S - b*S*I; dI/dt = b*exp(-T)*S(t - T)*I(t - T) - g*I", {"b": 6, "g": 2, "T": 0.5}
    )  # fmt: skip
    (found,) = sh.invasion(model)
    assert equals(found.formula, "b*exp(-T)/g", model)
    assert found.growth == pytest.approx(brentq(lambda z: z + 2 - 6 * np.exp(-0.5 - 0.5 * z), 0, 5), rel=1e-9)


def test_no_direction_where_the_branch_is_never_feasible():
    text = "dS/dt = L - b*S*I - c*S*J - m*S; dI/dt = b*S*I - (m + g + e)*I; dJ/dt = c*S*J + e*I - (m + k)*J"
    model = sh.parse(text, {"L": 0.1, "m": 0.1, "b": 0.55, "g": 0.4, "e": 0.1, "c": 0.61, "k": 0.5})
    found = sh.invasion(model, "I")[0]
    assert found.direction is None and any("no feasible branch" in note for note in found.notes)
    assert sh.invasion(model.with_values({"c": 0.3}), "I")[0].direction == "forward"
    page = " ".join(str(sh.derive(model, vary={"b": (0.3, 0.605)})).split())
    assert "feasible on neither side" in page and "Disease-free equilibrium (without I)" not in page


def test_ricker_competitors_invade_by_their_coefficients():
    model = sh.parse("x[t+1] = x[t]*exp(r*(1 - x[t] - a*y[t])); y[t+1] = y[t]*exp(s*(1 - y[t] - b*x[t]))")
    assert sh.analyse(model).equilibria[1].to_dict()["stable_when"] in ("b > 1 and r < 2", "r < 2 and b > 1")
    (found,) = sh.invasion(model.with_values({"r": 1.5, "s": 1, "a": 3, "b": 0.4}), "y")[1:]
    assert (found.parameter, found.direction) == ("b", "backward")


@pytest.mark.parametrize(
    "text",
    [
        "dI/dt = (1 - I)*(1 - exp(-b*I)) - g*I",
        "I[t+1] = (1 - I[t])*(1 - exp(-b*I[t])) + (1 - g)*I[t]",
        "I[t+1] = I[t] + (1 - I[t])*(1 - exp(-b*I[t])) - g*I[t]",
        "dI/dt = 1 - I - exp(-b*I) + I*exp(-b*I) - g*I",
    ],
)
def test_terms_that_cancel_are_neither_births_nor_losses(text):
    model = sh.parse(text, {"b": 1, "g": 0.3}, assume="g < 1")
    assert equals(sh.invasion(model)[0].formula, "b/g", model)


def test_year_classes():
    model = sh.parse("x[t+1] = f*y[t]/(1 + y[t]); y[t+1] = s*x[t]/(1 + 3*y[t])", {"f": 4, "s": 0.5})
    assert equals(sh.invasion(model)[0].formula, "f*s", model)
    page = " ".join(str(sh.derive(model, vary={"f": (1, 5)})).split())
    assert "no feasible cycle" not in page and "Another root is on the boundary there too" in page


def test_progression_is_not_new_beside_vertical_transmission():
    model = sh.parse(
        "dS/dt = m - (b*I + e*C)*S - m*S - v*C; dI/dt = (b*I + e*C)*S - (g + m)*I; dC/dt = q*g*I + v*C - (r + m)*C"
    )
    assert sh.invasion(model)[0].F[1, 0] == 0


def test_growth_without_losses_has_no_number():
    found = sh.invasion(sh.parse("dN/dt = r*N*(1 - N) - N*P; dP/dt = c*N*P - m*P", {"r": 2, "c": 3, "m": 1}))
    assert [(each.resident, each.invaders, each.value, each.growth) for each in found] == [
        ("extinction", ("N",), None, 2),
        ("N only", ("P",), 3, 2),
    ]


def test_no_value_where_survival_exceeds_one():
    (found,) = sh.invasion(STAGES.with_values({"sa": 1.2, "f": 0.01}))
    assert found.value is None and found.direction is None and found.growth > 0 and found.provided


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"invaders": "X"}, "not a state"),
        ({"invaders": "E"}, "whole group"),
        ({"new": "mu*S"}, "not a term by which"),
        ({"new": "betta*S*I"}, "beta"),
    ],
)
def test_bad_options(options, message):
    with pytest.raises(sh.InputError, match=message):
        sh.invasion(SEIR, **options)


def test_a_closed_model_agrees_with_the_one_reduced_by_hand():
    values = {"b": 0.5, "g": 0.1, "w": 0.05, "N": 2}
    closed = sh.parse("dS/dt = w*R - b*S*I; dI/dt = b*S*I - g*I; dR/dt = g*I - w*R", values)
    by_hand = sh.parse("dI/dt = b*(N - I - R)*I - g*I; dR/dt = g*I - w*R", values)
    ours, theirs = sh.invasion(closed)[0], sh.invasion(by_hand)[0]
    assert sp.simplify(ours.formula - theirs.formula) == 0
    assert sp.simplify(ours.coefficient_formula - theirs.coefficient_formula) == 0
    (found,) = sh.thresholds(closed, "b", (0.01, 1))
    assert sh.lambdify(found.coefficient_formula, closed)() == pytest.approx(found.coefficient)


def test_crowding_that_eases_a_loss_makes_no_new_cases():
    """Chronic wasting disease, after Yin et al., arXiv:2609.05566."""
    text = """
        N = S + I
        dS/dt = nu*N*(1 - N/K) - beta*S*I/N - b*S*U - mu*S*(1 - N/K) - h*S
        dI/dt = beta*S*I/N + b*S*U - mu*I*(1 - N/K) - gamma*I - h*I
        dU/dt = xi*I - d*U
    """
    values = {"nu": 1, "mu": 0.5, "h": 0.25, "K": 10, "beta": 0.3, "b": 0.1, "gamma": 0.5, "xi": 2, "d": 4}
    (found,) = sh.invasion(sh.parse(text, values, assume=["nu > mu", "h < nu - mu"]))
    assert found.value == pytest.approx(0.3 + 0.1 * 2 * 5 / 4) and not found.provided


LEAKY = "dI/dt = b*(1 - I - V)*I + s*b*V*I - g*I; dV/dt = f*(1 - I - V) - s*b*V*I - w*V"


@pytest.mark.parametrize(
    ("text", "new", "number"),
    [
        (LEAKY, (), "b*(w + s*f)/(g*(f + w))"),
        (LEAKY, ["b*(1 - I - V)*I", "s*b*V*I"], "b*(w + s*f)/(g*(f + w))"),
        (LEAKY, "b*(1 - I - V)*I + s*b*V*I", "b*(w + s*f)/(g*(f + w))"),
        ("dI/dt = b*(N - I - V)*I - g*I; dV/dt = f*(N - I - V) - w*V", (), "b*N*w/(g*(f + w))"),
        ("dp/dt = c*p*(1 - D - p) - m*p", (), "c*(1 - D)/m"),
        ("dp/dt = c*p*(1 - D - p) - m*p", "c*p*(1 - D - p)", "c*(1 - D)/m"),
        ("dp/dt = c*p*(1 - D - p) - m*p", "c*p", "c/(m + c*D)"),
    ],
)
def test_what_is_left_of_a_whole_is_one_factor_of_a_gain(text, new, number):
    model = sh.parse(text)
    found = sh.invasion(model, new=new)[0]
    assert sp.simplify(found.formula - sp.sympify(number, locals=dict(model.parameters))) == 0


def test_a_remainder_stays_whole_where_feasibility_makes_the_losses_positive():
    """Tilman's 1994 inferior competitor colonises the sites that the superior one leaves."""
    model = sh.parse("dp/dt = c1*p*(1 - p) - m1*p; dq/dt = c2*q*(1 - p - q) - m2*q - c1*p*q")
    found = next(found for found in sh.invasion(model) if found.resident == "p only")
    number = sp.sympify("c2*(m1/c1)/(m2 + c1 - m1)", locals=dict(model.parameters))
    assert sp.simplify(found.formula - number) == 0 and not found.provided


def test_a_named_number_makes_no_eigenvalue_indeterminate():
    """With this R0, the eigenvalue could be written (1 - R0)(b - g s)/(s - R0), which is 0/0 at b = g s."""
    model = sh.parse("dI/dt = b*I - b*V*I + s*b*V*I - g*I; dV/dt = f*(1 - V) - V", {"b": 1, "s": 0.5, "g": 2, "f": 1})
    eq = sh.analyse(model).equilibria[0]
    values = {model.parameters[name]: value for name, value in model.values.items()}
    assert sorted(root.subs(values) for root in eq.eigenvalues) == [-2, -sp.Rational(5, 4)]
    assert eq.stable_when.subs(values)


def test_survivors_are_not_new_cases_where_no_one_is_susceptible():
    text = "S[t+1] = S[t] - b*S[t]*I[t]; I[t+1] = b*S[t]*I[t] + (1 - g)*I[t]; R[t+1] = R[t] + g*I[t]"
    model = sh.parse(text, {"b": 0.8, "g": 0.25}, conserve="S + I + R = 1")
    assert {(found.resident, found.value) for found in sh.invasion(model) if found.value} == {("S only", 3.2)}


def test_the_inverse_of_v_is_typeset_as_a_power():
    model = sh.parse("dS/dt = m - b*S*I - m*S; dE/dt = b*S*I - (m + s)*E; dI/dt = s*E - (m + g)*I")
    assert "F V^{-1}" in sh.derive(model).latex()


def test_stages_that_die_out_at_once_have_a_rate_of_minus_infinity():
    text = "H[t+1] = H[t]*exp(r*(1 - H[t]) - P[t]); Q[t+1] = H[t]*(1 - exp(-P[t])); P[t+1] = s*Q[t]"
    assert sh.invasion(sh.parse(text), ["P", "Q"])[0].growth_formula == -sp.oo
