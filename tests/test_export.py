"""Exported programs, run for real."""

import io
import runpy
import subprocess
import sys

import numpy as np
import outside
import pytest
from pytest import approx

import symhost as sh
from symhost.symbolic.companion import companion

AWKWARD = sh.parse(
    "N[t+1] = min(growth_rate_long*N[t], K)*(1 + k*n[t-1])^(-k) + abs(T - 1)/growth_rate_longer\n"
    "n[t+1] = piecewise(c*N[t], N[t] < 2, in)/(1 + log(1 + n[t])) + sqrt(lambda)*exp(-n[t]^2)",
    {"growth_rate_long": 3, "growth_rate_longer": 9, "K": 5, "k": 0.7, "T": 0.5, "c": 0.4, "in": 0.9, "lambda": 0.1},
    start={"N": 1, "n": 1}, title='"); stop("x")\n@ total=1',
)  # fmt: skip
MODELS = {
    "lags": sh.load("corley2004-conformer-2yr"),
    "awkward": AWKWARD,
    "ode": outside.FLOWS["Rosenzweig and MacArthur"].model,
    "window": outside.FLOWS["logistic with a window"].model,
    "family": sh.load("reeve1994-a"),
    "fast": sh.parse("dN/dt = r*N*(1 - N)", {"r": 500}, start={"N": 0.5}),
    "stiff": sh.parse("dW/dt = 1 + N(t - 1) - k*W; dN/dt = k*W/4 - N", {"k": 1e6}, start={"W": 0, "N": 0}),
    "trough": sh.parse("dN/dt = N*(1 - N/20) - N*P/(1 + N); dP/dt = N*P/(1 + N) - 0.3*P", start={"N": 1, "P": 1}),
    "ivlev": sh.parse("dN/dt = N - N^2/7 - P*(1 - exp(-N)); dP/dt = P*(0.15 - 0.2*exp(-N))", start={"N": 1, "P": 1}),
    "history": sh.parse("dx/dt = 1.55*x*(1 - x(t - 1))", history={"x": "1 + t/2"}, start={"x": 0.3}),
    "pulses": sh.parse("dx/dt = piecewise(30, abs(mod(t, 365) - 90) < 0.1, 0) - x/10", start={"x": 1}),
    "seasons": sh.parse("N[t+1] = N[t]*exp(r - N[t])", {"r": [1, 1.5, 0.5]}, start={"N": 1}),
}


def output_of(suffix, path):
    if suffix == ".ode":
        subprocess.run(["xppaut", "-silent", path.name], cwd=path.parent, check=True, capture_output=True)
        return np.loadtxt(path.parent / "output.dat")
    done = subprocess.run(
        [sys.executable if suffix == ".py" else "Rscript", path], check=True, capture_output=True, text=True
    )
    return np.loadtxt(io.StringIO(done.stdout), delimiter=",", skiprows=1)


@pytest.mark.parametrize("name", MODELS)
@pytest.mark.parametrize(("suffix", "program"), [(".py", sys.executable), (".R", "Rscript"), (".ode", "xppaut")])
def test_orbits_agree(name, suffix, program, needs, tmp_path):
    model, path = MODELS[name], tmp_path / f"model{suffix}"
    needs(program, *["-e", "library(deSolve)"] * (suffix == ".R" and model.kind != "map"))
    sh.export(model, path)
    table, ours = output_of(suffix, path), sh.simulate(model, 100)
    columns = [1 + j for j, slot in enumerate(companion(model._system)) if not slot.lag]
    assert table[-1, 0] == approx(100)
    error = 5e-3 if (model.kind, suffix) == ("dde", ".ode") else 1e-6 if model.kind == "map" else 2e-5
    assert table[-1, columns] == approx([series[-1] for series in ours.values.values()], rel=error, abs=0)


def test_exported_jacobians(needs, tmp_path):
    model = sh.load("corley2004-regulator")
    expected = sh.lambdify(sh.analyse(model).jacobian, model)(N=200, P=100)
    for name in ("model.py", "model.R"):
        sh.export(model, tmp_path / name)
    program = runpy.run_path(str(tmp_path / "model.py"))
    assert program["jacobian"](program["START"]) == approx(expected)
    needs("Rscript")
    done = subprocess.run(
        ["Rscript", "-e", "source('model.R'); cat(t(jacobian(start)))"], cwd=tmp_path, capture_output=True, text=True
    )
    assert np.array(done.stdout.split(), float) == approx(expected.ravel(), rel=1e-6)
