"""Input as people have it, and input that must be refused."""

import pytest
import sympy as sp
from hypothesis import HealthCheck, given, settings
from hypothesis import strategies as st

import symhost as sh

VALUES = {"lambda": 2, "a": 0.5}
CLEAN = sh.parse("N[t+1] = lambda*N[t]*exp(-a*N[t-1]^2)", VALUES)
FILE = 'title = "Café"\nequations = "N[t+1] = lambda*N[t]*exp(-a*N[t-1]^2)"\n\n[parameters]\nlambda = 2\na = 0.5\n'


@pytest.mark.parametrize(
    "text",
    [
        "N[t+1] = λ·N[t]×exp(−a\u00a0*N[t–1]²)",
        "N(t+1) = lambda*N(t)*Exp[-a*N(t-1)**2]",
        "N[t] = lambda*N[t-1]*e^(-a*N[t-2]^2)",
        "N[n+1] = lambda*N[n]*exp(-a*N[n-1]^2)",
        "N_{k+1} = lambda*N_k*exp(-a*N_{k-1}^2)",
        "N[t+1] = lambda*N[t]*\n  exp(-a*N[t-1]^2)",
        r"N_{t+1} = \lambda N_t e^{-aN_{t-1}^2}.",
        r"$$\begin{aligned} N_{t+1} &= \lambda N_t \\ &\quad \times \exp\left\{-aN_{t-1}^{2}\right\}, \end{aligned} "
        r"\tag{3}$$",
        "f(x) = exp(-a*x^2)\nN[t+1] = lambda*N[t]*f(N[t-1])",
    ],
)
def test_spellings(text):
    assert sh.parse(text, VALUES) == CLEAN


@pytest.mark.parametrize("name", [n for n in sh.models() if n != "reeve1994-a"])
def test_what_sympy_prints_reads_back(name):
    model = sh.load(name)
    if model.kind == "map":
        text = "\n".join(f"{sp.latex(left)} = {sp.latex(right)}" for left, right in model.equations.items())
    else:
        text = "\n".join(model.to_dict()["equations"])
    again = sh.parse(text, {p: model.values.get(p) for p in model.parameters}, functions=model._system.functions)
    assert [str(sp.expand(e)) for e in again.equations.values()] == [
        str(sp.expand(e)) for e in model.equations.values()
    ]


@pytest.mark.parametrize(
    "content",
    [
        FILE.encode("utf-8-sig"),
        FILE.encode("utf-16"),
        FILE.encode("utf-16-le"),
        FILE.encode("cp1252"),
        FILE.replace("\n", "\r\n").encode(),
        FILE.replace('"Café"', "“Café”").encode(),
        FILE.replace("0.5", "1/2").encode(),
        FILE.replace("0.5", '"0.5"').encode(),
        FILE.replace("\nlambda", "\nλ").encode(),
    ],
    ids=range(9),
)
def test_files_from_any_editor(content, tmp_path):
    (tmp_path / "m.toml").write_bytes(content)
    assert (model := sh.load(tmp_path / "m.toml")) == CLEAN and model.title == "Café"


def test_another_code_page_draws_a_warning(tmp_path):
    (tmp_path / "m.toml").write_bytes(FILE.replace("Café", "Хозяин").encode("cp1251"))
    with pytest.warns(UserWarning, match="UTF-8"):
        assert sh.load(tmp_path / "m.toml") == CLEAN


def test_a_bare_file_of_equations(tmp_path):
    (tmp_path / "m.txt").write_text("N[t+1] = lambda*N[t]*exp(-a*N[t-1]^2)\n")
    assert sh.load(tmp_path / "m.txt").with_values(VALUES) == CLEAN


@pytest.mark.parametrize(
    ("text", "words"),
    [
        ("N[t+1] = N[t]*exp(-aP)\nP[t+1] = N[t]", "ambiguous"),
        ("N[t+1] = 0,5*N[t]", "0.5|decimal"),
        ("N[t+1] = 1/2a*N[t]", "ambiguous"),
        (r"N_{t+1} = \text{Log } rN_t/a", "ambiguous"),
        ("N[t+1] = 9^9^9^9*N[t]", "limit"),
        ("N[t+1] = N[t-100000000]", "limit"),
        ("A = B\nB = A\nN[t+1] = A*N[t]", "circle"),
        ("N[t+1] = " + "(" * 500 + "N[t]" + ")" * 500, "limit|deep"),
        ("N[t+1] = __import__('os').getcwd()", "column"),
        (
            "f0(x) = x + 1\n"
            + "".join(f"f{j + 1}(x) = f{j}(x)*f{j}(x + a)\n" for j in range(40))
            + "N[t+1] = f40(N[t])",
            "limit",
        ),
    ],
    ids=range(10),
)
def test_refusals_name_their_cause(text, words):
    with pytest.raises(sh.InputError, match=words):
        sh.parse(text)


@pytest.mark.parametrize(
    ("old", "new", "words"),
    [
        ("exp(-a", "exp(-a*)*(", "line 2, column 45"),
        ("[parameters]", "[paramters]", "Did you mean 'parameters'"),
        ("lambda = 2", "lamda = 2", "Did you mean 'lambda'"),
        ("0.5", "0,5", "decimal point"),
    ],
)
def test_errors_in_a_file_point_at_the_place(old, new, words, tmp_path):
    (tmp_path / "m.toml").write_text(FILE.replace(old, new), encoding="utf-8")
    with pytest.raises(sh.InputError, match=words):
        sh.load(tmp_path / "m.toml")


PIECES = [
    *"+-*/^()[]{}_,;='|&<>.\\ \n",
    "N",
    "N[t]",
    "N[t-1]",
    "P[t]",
    "t",
    "a",
    "2",
    "0",
    "0.5",
    "exp",
    "log",
    "min",
    "sum",
    "product",
    "integral",
    "f(x)",
    "dN/dt",
    r"\frac",
    r"\sqrt",
    r"\left(",
    r"\right)",
    r"\sum",
    r"\int",
    "λ",
    "²",
    "inf",
    "i = 1..3",
    "piecewise",
]


@settings(max_examples=1500, derandomize=True, deadline=None, database=None, suppress_health_check=list(HealthCheck))
@given(st.sampled_from(["", "N[t+1] = ", "dN/dt = "]), st.lists(st.sampled_from(PIECES), max_size=10))
def test_only_our_own_errors_come_out(head, pieces):
    try:
        assert sh.parse(head + "".join(pieces)).states
    except sh.InputError as error:
        assert len(str(error)) > 15
