"""Against AUTO (through xpplab), tdcpy and pynamicalsys, which are needed for this file only."""

import tempfile
from pathlib import Path

import numba
import numpy as np
import sympy as sp
import tdcpy
import xpplab
from measuring import report, timed
from pynamicalsys import DiscreteDynamicalSystem

import symhost as sh
from symhost.report.export import python
from symhost.report.export.program import PAST, Program


def continuation():
    model, window = sh.load("corley2004-conformer"), {"alpha": (0.01, 0.99), "k": (0.9, 1.4)}
    algebra = timed(lambda: sh.boundary(model, window, resolution=5))[0]
    ours, found = timed(lambda: sh.boundary(model, window, resolution=73), 5)
    with tempfile.TemporaryDirectory() as folder:
        start = model.with_values({"alpha": 0.02, "k": 0.9})
        sh.export(start._changed(start=sh.analyse(start).coexistence.values), Path(folder) / "model.ode")
        auto = xpplab.load(str(Path(folder) / "model.ode")).auto
        crossing = auto.equilibria("k", from_equilibrium=False, parmin=0.5, parmax=2, normmax=1e5, dsmax=2).first("HB")
        theirs, curve = timed(
            lambda: auto.continue_from(crossing, "two-parameter", second="alpha", nmax=200, dsmax=0.2)
        )
    points = sum(len(c.points) for c in found.curves)
    report(
        f"{points} points of a boundary, against AUTO's {len(curve)} (algebra once: {algebra:.2g} s)",
        ours,
        "1 x",
        theirs,
    )


def limit_cycles():
    text = "dN/dt = r*N*(1 - N/K) - a*N*P/(1 + a*h*N); dP/dt = e*a*N*P/(1 + a*h*N) - m*P"
    model = sh.parse(text, {"r": 1, "K": 2, "a": 1, "h": 1, "e": 0.5, "m": 0.2})
    first = timed(lambda: sh.branches(model, "K", (1.5, 6), cycles=True))[0]
    ours, found = timed(lambda: sh.branches(model, "K", (1.5, 6), cycles=True), 5)
    with tempfile.TemporaryDirectory() as folder:
        sh.export(model._changed(start=sh.analyse(model).coexistence.values), Path(folder) / "model.ode")
        auto = xpplab.load(str(Path(folder) / "model.ode")).auto
        hopf = auto.equilibria("K", from_equilibrium=False, parmin=1.5, parmax=6, normmax=1e5, dsmax=0.1).first("HB")
        theirs, curve = timed(lambda: auto.continue_from(hopf, "periodic", nmax=200, ds=0.02, dsmax=0.0245, ntst=50), 3)
    own = found.branches[-1]
    assert abs(np.interp(curve[-2].value, own.parameter, own.periods) / curve[-2].period - 1) < 1e-4
    report(
        f"{len(own.parameter)} limit cycles, against AUTO's {len(curve)} (first call: {first:.2g} s)",
        ours,
        "0.5 x",
        theirs,
    )


def delay_roots():
    model = sh.load("reeve1994-a")
    eq, program = sh.analyse(model).coexistence, Program(model, python.LANGUAGE)
    rest = dict(zip(program.states, [*eq.values.values(), *[14 * eq.values["P"]] * 2], strict=True))
    rhs = sp.Matrix(program.rhs).xreplace(program.parameters)
    uses = {x: (x, 0.0) for x in program.states} | {
        call: (call.args[0], float(call.args[1])) for call in rhs.atoms(PAST)
    }
    delays, slots = sorted({delay for _, delay in uses.values()}), {use: sp.Dummy() for use in uses}
    matrices, point = (
        np.zeros((len(rest), len(rest), len(delays))),
        {slots[use]: rest[x] for use, (x, _) in uses.items()},
    )
    for use, (x, delay) in uses.items():
        column = rhs.xreplace(slots).diff(slots[use]).xreplace(point)
        matrices[:, program.states.index(x), delays.index(delay)] += np.array(column, float)[:, 0]
    theirs, (roots, _) = timed(lambda: tdcpy.roots(tdcpy.RDDE(matrices, np.array(delays)), r=-0.017))
    fresh = iter([sh.analyse(model).coexistence for _ in range(5)])
    ours, found = timed(lambda: next(fresh).roots, 5)
    assert np.abs(roots - found[0]).min() < 1e-8
    report("Model A's rightmost roots, against tdcpy", ours, "100 x", theirs)


@numba.njit
def ricker(u, parameters):
    return np.array([u[0] * np.exp(parameters[0] * (1 - u[0] / 3) - u[1]), u[0] * (1 - np.exp(-u[1]))])


def orbit_diagram():
    model, rates = sh.load("nicholson-bailey-ricker"), np.linspace(0.1, 3, 2000)
    system = DiscreteDynamicalSystem(mapping=ricker, system_dimension=2, number_of_parameters=1)
    theirs, (_, hosts) = timed(lambda: system.bifurcation_diagram([1.0, 0.5], 0, rates, 5000, transient_time=4800), 3)
    ours, found = timed(lambda: sh.orbit_diagram(model, "r", rates, transient=4800, keep=200), 3)
    assert abs(hosts[1000, -1] - found.values["H"][1000, -1]) < 1e-8
    report("An orbit diagram, against compiled pynamicalsys", ours, "3 x", theirs)


if __name__ == "__main__":
    continuation()
    limit_cycles()
    delay_roots()
    orbit_diagram()
