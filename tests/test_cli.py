import csv
import json
import os
import signal
import subprocess
import sys
import time
from pathlib import Path

import pytest
import sympy as sp
from pytest import approx

import symhost as sh
from symhost.language.formulas import read_expression
from symhost.language.vocabulary import Vocabulary

NOISY = [
    "extinction",
    "may1978",
    "--noise",
    "lambda = gamma(mean=2, cv=0.4)",
    "--below",
    "1e-3",
    "--runs",
    "50",
    "--until",
    "200",
]
DRAWN = [
    ["analyse", "may1978"],
    ["analyse", "may1978", "--triangle"],
    ["analyse", "reeve1994-b"],
    ["threshold", "may1978", "--vary", "k=0.5:3"],
    ["boundary", "may1978", "--vary", "lambda=0.5:3", "--vary", "k"],
    [
        "boundary",
        "corley2004-refuge",
        "--vary",
        "lambda",
        "--vary",
        "alpha",
        "--family",
        "k=2,inf",
        "--resolution",
        "31",
    ],
    ["map", "may1978", "--vary", "lambda=0.5:3:9", "--vary", "k=0.5,1,2", "--dominant"],
    ["map", "may1978", "--vary", "k"],
    ["simulate", "may1978", "--start", "N=20,P=5", "--record", "f(P)"],
    ["simulate", "may1978", "--phase", "N,P", "--digits", "30"],
    ["long-run", "may1978"],
    ["orbit-diagram", "may1978", "--vary", "k=0.5:1.2:9", "--lyapunov"],
    ["basins", "may1978", "--vary", "N=1:9:4", "--vary", "P=1:9:4"],
    ["persistence", "may1978", "--vary", "k=0.5:2:4", "--vary", "lambda=0.5:3:4", "--below", "1"],
    NOISY,
    [*NOISY, "--below", "1", "--vary", "k=0.5,1"],
]


def strict(text):
    return json.loads(text, parse_constant=lambda word: pytest.fail(f"{word} is not JSON"))


@pytest.mark.parametrize("command", DRAWN, ids=lambda command: command[0])
def test_every_command_prints_and_saves(run, command):
    files = ["a.png", "a.svg", "a.md", "a.html", "a.tex", *["a.csv"] * (command[0] != "analyse")]
    status, out, err = run(*command, *(word for name in files for word in ("-o", name)))
    assert (status, err) == (0, "") and "Wrote a.png" in out and all(Path(name).stat().st_size > 20 for name in files)
    assert isinstance(strict(run(*command, "--json")[1]), dict)


@pytest.mark.parametrize(
    "name", ["corley2004-conformer", "nicholson-bailey-ricker", "corley2004-conformer-2yr", "reeve1994-a"]
)
def test_json_formulas_read_back_and_give_the_roots(run, name):
    data = strict(run("analyse", name, "--json")[1])
    eq = next(eq for eq in data["equilibria"] if eq["name"] == "coexistence")
    known = data["parameters"] | {f"{state}_star": value for state, value in eq["values"].items()}

    def value(text):
        expr = read_expression(text, Vocabulary(symbols={*known, "z"})).doit()
        return sh.lambdify(expr, sh.load(name))(
            {s.name: known[s.name] for s in expr.free_symbols if s.name not in data["parameters"]}
        )

    for shorthand, text in eq["shorthands"].items():
        known[shorthand] = value(text)
    assert {state: value(text) for state, text in eq["formulas"].items()} == approx(eq["values"])
    known["z"] = complex(*eq["roots"][0])
    assert abs(value(eq["characteristic"])) < 1e-10 and len(eq["jacobian"]) == len(data["augmented"])
    assert data["kind"] == "dde" or all(value(c["positive"]) > 0 for c in eq["conditions"])


def test_keys_and_statuses(run):
    status, out, _ = run("verify", "corley2004-conformer", "may1978", "--json")
    claim = next(claim for claim in strict(out)["claims"] if claim["wrong_entries"])
    assert (status, claim["wrong_entries"], claim["counterexample"]["k"]) == (1, [[1, 1]], 1.08) and "lambda" in claim[
        "correction"
    ]
    assert run("verify", "may1978")[0] == 0
    (found,) = strict(run("threshold", "corley2004-conformer", "--set", "alpha=0.4", "--vary", "k=0.5:3", "--json")[1])[
        "thresholds"
    ]
    assert (found["value"], found["type"]) == (approx(1.2872842262), "neimark-sacker") and {
        "period",
        "criticality",
    } <= set(found)
    assert {"runs", "frequency", "frequency_interval", "mean_time"} <= set(strict(run(*NOISY, "--json")[1]))
    limit = strict(run("analyze", "may1978", "--set", "k=inf", "--json")[1])["equilibria"][-1]
    assert limit["values"]["P"] == approx(float(sp.log(2)) / 0.008)


def test_a_printed_model_is_a_file_to_start_from(run):
    Path("mine.toml").write_text(run("models", "may1978")[1])
    assert sh.load("mine.toml") == sh.load("may1978") and len(run("models")[1].splitlines()) == len(sh.models())


@pytest.mark.parametrize(
    ("command", "words"),
    [
        (["analyse", "may1987"], "Did you mean 'may1978'"),
        (["analyse", "may1978", "--set", "lamda=2"], "Did you mean 'lambda'"),
        (["analyse", "may1978", "--set", "k=0,5"], "decimal point"),
        (["analyse", "may1978", "--set", "k"], "name=value"),
        (["threshold", "may1978", "--vary", "k=3:1"], "smaller to a larger"),
        (["threshold", "zeegers", "--vary", "gamma_1=1:2"], "unspecified"),
        (["derive", "may1978", "-o", "out.doc"], ".tex"),
        (["derive", "may1978", "-o", "no/such/out.tex"], "Cannot write"),
        (["simulate", "may1978", "--until", "1e12"], "limit"),
        (["simulate", "may1978", "--start", "Q=1"], "not a state"),
        (["map", "may1978", "--vary", "k=1:2:1e6", "--vary", "a=1:2:1e6"], "limit"),
        (["orbit-diagram", "reeve1994-b", "--vary", "m"], "for maps"),
        ([*NOISY[:3], "lambda = gama(cv=1)", "--below", "1"], "Did you mean 'gamma'"),
        (["boundary", "may1978", "--vary", "k"], "two"),
    ],
    ids=range(14),
)
def test_bad_input(run, command, words):
    status, out, err = run(*command)
    assert (status, out) == (2, "") and words in err and "Traceback" not in err


def test_a_failure_leaves_the_old_file(run, monkeypatch):
    Path("out.pdf").write_text("old")
    monkeypatch.setenv("PATH", "")
    status, _, err = run("derive", "may1978", "-o", "out.pdf")
    assert status == 2 and "TeX" in err and Path("out.pdf").read_text() == "old"


def test_csv_keeps_text_as_text(run):
    run("simulate", "may1978", "--until", 2, "--record", "-N+1", "-o", "out.csv")
    assert list(csv.reader(Path("out.csv").read_text().splitlines()))[:2] == [
        ["t", "N", "P", "'-N+1"],
        ["0", "200.0", "100.0", "-199.0"],
    ]


def test_help_does_not_import_sympy():
    done = subprocess.run(
        [sys.executable, "-X", "importtime", "-m", "symhost", "--help"], capture_output=True, text=True
    )
    assert "analyse" in done.stdout and "typer" in done.stderr and "sympy" not in done.stderr


def test_ctrl_c_ends_cleanly(tmp_path):
    command = [*NOISY, "--runs", "2000000", "--below", "1e-99", "--seed", "1", "--checkpoint", tmp_path]
    process = subprocess.Popen(
        [sys.executable, "-m", "symhost", *command],
        stderr=subprocess.PIPE,
        text=True,
        preexec_fn=lambda: signal.signal(signal.SIGINT, signal.SIG_DFL),
    )
    while process.poll() is None and not list(tmp_path.glob("*/*.npz")):
        time.sleep(0.05)
    process.send_signal(signal.SIGINT)
    assert (process.communicate()[1].strip(), process.returncode) == ("Interrupted.", 130)


@pytest.mark.parametrize(
    ("command", "stream", "unbuffered"),
    [("--help", "stdout", ""), ("--version", "stdout", ""), ("models", "stdout", "1"), ("models none", "stderr", "")],
)
def test_a_closed_pipe_ends_quietly(command, stream, unbuffered):
    reader, writer = os.pipe()
    os.close(reader)
    streams = {"stdout": subprocess.PIPE, "stderr": subprocess.PIPE, stream: writer}
    done = subprocess.run(
        [sys.executable, "-m", "symhost", *command.split()],
        env=os.environ | {"PYTHONUNBUFFERED": unbuffered},
        **streams,
    )
    os.close(writer)
    assert done.returncode == 141 and not done.stdout and not done.stderr
