"""Every kind of result as a picture, a table and a pickle."""

import csv
import io
import pickle
from functools import cache
from itertools import pairwise
from pathlib import Path

import numpy as np
import pytest
from matplotlib.colors import to_rgb
from matplotlib.figure import Figure
from matplotlib.image import imread
from pytest import approx

import symhost as sh
from symhost.report.figures.drawing import PICTURES
from symhost.report.figures.style import BLUE, SHADES, VERMILION
from symhost.report.output import PAGES
from symhost.report.tables import as_csv

WINDOW = {"r": (1.2, 3), "c": (0.5, 1.5)}


@cache
def results():
    """The equilibrium is (1 - 1/(c r))/b, and it is stable for 1 < c r < 2."""
    model = sh.parse("N[t+1] = c*r*N[t]*(1 - b*N[t-1])", {"r": 1.5, "c": 1, "b": 1}, start={"N": 0.25})
    analysis, changes = sh.analyse(model), sh.thresholds(model, "r", (1.2, 2.5))
    report = sh.verify(model, {"stable_if": "r < 3"})
    seasons = sh.parse("N[t+1] = r*N[t]/(1 + N[t]/K)", {"r": 2, "K": [13, 7]})
    found = [
        sh.cycles(seasons), sh.cycles(seasons)[0], sh.analyse(seasons), sh.invasion(seasons)[0],
        model, analysis, analysis.coexistence, sh.derive(model), sh.jury([2, 0, 1]), report, report[0], changes,
        sh.invasion(model), sh.invasion(model)[0], changes[0], sh.branches(model, "r", (0.5, 2.5)),
        sh.stability_map(model, {"r": [0.5, 1.5, 2.5], "c": [1, 1.5]}, dominant=True),
        sh.boundary(model, WINDOW, resolution=9),
        sh.boundary_family(model, WINDOW, {"b": [1, 2]}, resolution=9),
        sh.simulate(model, 2),
        sh.long_run(model),
        sh.orbit_diagram(model, "r", [1.25, 1.6], keep=2, lyapunov=True),
        sh.basins(model, {"N": [0.2, 0.4, 9]}),
        sh.persistence(model, {"r": [1.001, 1.5]}, below=0.01, until=50),
        sh.extinction(model, "r = gamma(cv=0.01)", below=[1e-3, 0.9], runs=9, until=9, seed=1),
        sh.read(Path(__file__).parent / "data" / "waning.tex"),
    ]  # fmt: skip
    return {type(result).__name__: result for result in found}


def drawn(name, **options):
    return results()[name].plot(Figure().subplots(), **options)


def points(ax, label=None):
    return np.vstack([line.get_xydata() for line in ax.lines if label in (None, line.get_label())])


def cells(ax):
    """The legend's name for the colour of each cell."""
    legend, mesh = ax.get_legend(), ax.collections[0]
    names = {p.get_facecolor(): text.get_text() for p, text in zip(legend.get_patches(), legend.texts, strict=True)}
    return [[names[tuple(colour)] for colour in row] for row in mesh.to_rgba(mesh.get_array())]


def test_the_data_in_pictures_of_equilibria():
    pair = np.array([[0.5, 0.5], [0.5, -0.5]])
    assert points(drawn("Equilibrium")) == approx(pair)
    assert points(drawn("Analysis"), "coexistence (stable)") == approx(pair)
    assert points(drawn("Equilibrium", kind="triangle"), "coexistence")[0] == approx([1, 0.5])
    ax = drawn("Thresholds")
    for style, side in (("-", -1), ("--", 1)):
        r, size = np.vstack([line.get_xydata() for line in ax.lines if line.get_linestyle() == style]).T
        assert len(r) > 5 and size == approx(1 - 1 / r) and (side * (r - 2) > -1e-9).all()
    assert points(ax, "NS: Neimark–Sacker")[0] == approx([2, 0.5])
    assert [(label.get_text(), label.xy) for label in drawn("Branches").texts] == [("TC", (1, 0)), ("NS", (2, 0.5))]


def test_the_data_in_pictures_of_scans():
    assert cells(drawn("StabilityMap")) == [
        ["infeasible", "stable", "unstable"],
        ["infeasible", "unstable", "unstable"],
    ]
    assert drawn("StabilityMap", dominant=True).collections[0].get_array()[0, 1] == approx(0.5**0.5)
    for name, members in (("Boundary", 1), ("BoundaryFamily", 2)):
        products = points(ax := drawn(name)).prod(axis=1)
        assert set(products.round(4)) == {1, 2} and (ax.get_xlim(), ax.get_ylim()) == tuple(WINDOW.values())
        shaded = [patch.get_path() for patch in ax.patches if patch.get_facecolor()[:3] == to_rgb(SHADES["stable"])]
        assert [path.contains_points([(1.5, 1), (2.5, 1)]).tolist() for path in shaded] == [[True, False]] * members


def test_the_data_in_pictures_of_orbits():
    sizes = [0.25, 0.28125, 0.31640625]
    assert points(drawn("Orbit")).T.tolist() == [[0, 1, 2], sizes]
    assert points(drawn("Orbit", phase=True)).T.tolist() == [sizes[:-1], sizes[1:]]
    assert points(drawn("LongRun"))[0] == approx([1 / 3, 1 / 3])
    assert points(drawn("OrbitDiagram")).ravel() == approx([1.25, 0.2] * 2 + [1.6, 0.375] * 2)
    assert cells(drawn("Basins"))[0] == ["fixed point", "fixed point", "divergence"]
    assert cells(drawn("Persistence"))[0] == ["extinction", "persists"]
    assert drawn("Extinction").lines[0].get_xydata().tolist() == [[1e-3, 0], [0.9, 1]]


# A colour, and how many pixels of it there must be: more than its key in the legend has.
INK = {
    "Analysis": (SHADES["stable"], 50_000),
    "Equilibrium": (SHADES["stable"], 50_000),
    "Thresholds": (BLUE, 250),
    "Branches": (VERMILION, 1500),
    "StabilityMap": (SHADES["stable"], 50_000),
    "Boundary": (SHADES["stable"], 50_000),
    "BoundaryFamily": (VERMILION, 1500),
    "Cycle": (BLUE, 1000),
    "Cycles": (BLUE, 1000),
    "ForcedAnalysis": (SHADES["stable"], 20_000),
    "Orbit": (BLUE, 1000),
    "LongRun": (BLUE, 100),
    "OrbitDiagram": (VERMILION, 800),
    "Basins": ("#A6D0EA", 50_000),
    "Persistence": (SHADES["persists"], 50_000),
    "Extinction": (BLUE, 1500),
}


@pytest.mark.parametrize("name", PICTURES)
def test_the_pixels_of_each_picture(name, tmp_path):
    results()[name].save(tmp_path / "picture.png")
    colour, least = INK[name]
    assert (np.abs(imread(tmp_path / "picture.png")[..., :3] - to_rgb(colour)) < 0.01).all(axis=2).sum() > least


@pytest.mark.parametrize("name", [kind.__name__ for kind in PAGES])
def test_each_result_can_be_pickled(name):
    result = results()[name]
    data, text = result.to_dict(), str(result)
    copy = pickle.loads(pickle.dumps(result))
    assert copy.to_dict() == data and str(copy) == text


def test_an_orbit_keeps_its_digits_in_a_pickle():
    run = sh.simulate(sh.parse("N[t+1] = N[t]/3"), 900, {"N": 1}, digits=50, record="log(N)")
    copy = pickle.loads(pickle.dumps(pickle.loads(pickle.dumps(run))))
    assert copy.to_dict() == run.to_dict() and str(copy["N"][1] * 2) == "0." + "6" * 49 + "7"


def named(state, parameter):
    text = f"{state}[t+1] = c*{parameter}*{state}[t]*(1 - {state}[t])"
    return sh.parse(text, {parameter: 2, "c": 1}, start={state: 0.5})


@pytest.mark.parametrize(
    ("result", "header"),
    [
        (lambda: sh.persistence(named("N", "time"), {"time": [2]}, below=0.1, until=3), "time,fate,time_"),
        (lambda: sh.stability_map(named("N", "verdict"), {"verdict": [2]}), "verdict,verdict_"),
        (lambda: sh.simulate(named("run", "r"), 1, {"run": [0.1, 0.2]}), "run_,t,run"),
        (lambda: sh.long_run(named("step", "r")), "step_,step"),
        (lambda: sh.basins(named("kind", "r"), {"kind": [0.3]}), "kind,attractor,kind_"),
        (
            lambda: sh.orbit_diagram(named("lyapunov", "step"), "step", [2.5], lyapunov=True),
            "step,step_,lyapunov,lyapunov_",
        ),
        (lambda: sh.thresholds(named("N", "type"), "type", (2, 3.2)), "type,type_,below"),
        (
            lambda: sh.boundary(named("N", "curve"), {"curve": (2, 4), "c": (0.9, 1.1)}, resolution=9),
            "curve,c,curve_,type",
        ),
        (
            lambda: sh.extinction(named("N", "below"), "c = gamma(cv=0.1)", below=1, until=1, vary={"below": [2]}),
            "below,below_,frequency",
        ),
    ],
)
def test_no_column_is_repeated(result, header):
    names, *rows = csv.reader(io.StringIO(as_csv(result())))
    assert ",".join(names).startswith(header) and len(set(names)) == len(names) == len(rows[0])


def test_long_tick_labels_do_not_overlap():
    model = sh.parse("N[t+1] = N[t]*exp(200*r - N[t])")
    ax = sh.branches(model, "r", (0, 0.02)).plot(Figure(figsize=(5, 4)).subplots())
    ax.figure.draw_without_rendering()
    boxes = [label.get_window_extent() for label in ax.get_xticklabels()]
    assert len(boxes) > 3 and all(left.x1 < right.x0 for left, right in pairwise(boxes))
