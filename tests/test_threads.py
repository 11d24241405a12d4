"""Calls run side by side, and leave the rest of the process as it was."""

import os
import sys
import warnings
from concurrent.futures import ThreadPoolExecutor, wait

import matplotlib
import numpy as np
import pytest
from pytest import approx

import symhost as sh
from symhost.support.parallel import progress_bar


def shared_state():
    return os.getcwd(), sys.stdout, sys.stderr, id(warnings.filters), matplotlib.rcParams["pdf.fonttype"]


def states_seen_during(work):
    seen = {shared_state()}
    with ThreadPoolExecutor(1) as thread:
        future = thread.submit(work)
        while not wait([future], 0.001).done:
            seen.add(shared_state())
    return future.result(), seen


@pytest.mark.filterwarnings("error::UserWarning", "error::RuntimeWarning")
def test_cases_of_a_delayed_state(capfd):
    text = """
        dx/dt = 1
        da/dt = piecewise(c, x(t - 1) < 1/2, -1)
        db/dt = min(x(t - 1), 1) + max(x(t - 1), 1) + abs(x(t - 1) - 1)
        dd/dt = sqrt(5/2 - x(t - 1))
    """
    model, start = sh.parse(text, {"c": 2}, signed=["a"]), dict.fromkeys("xabd", 0)
    run, seen = states_seen_during(lambda: sh.simulate(model, 4, start, step=1, tolerance=1e-7))
    assert len(seen) == 1 and capfd.readouterr() == ("", "")
    assert run["a"][:4] == approx([0, 2, 2.5, 1.5], abs=1e-4) and run["b"][:4] == approx([0, 2, 4, 7], abs=1e-4)
    assert run.status == "failed" and run.end == 4  # the root is undefined from 3.5


def test_odes_side_by_side():
    model = sh.parse("dx/dt = w*y\ndy/dt = -w*x", {"w": 1}, signed=["x", "y"])

    def circle(w):
        return sh.simulate(model, 60, {"x": 0, "y": 1}, parameters={"w": w})

    def all_circles():
        with ThreadPoolExecutor(4) as threads:
            return list(threads.map(circle, range(1, 9)))

    runs, seen = states_seen_during(all_circles)
    assert len(seen) == 1 and all(r["x"] == approx(np.sin(w * r.t), abs=1e-5) for w, r in enumerate(runs, 1))


def test_pictures_side_by_side(tmp_path):
    run, before = sh.simulate(sh.load("may1978"), 5), shared_state()
    paths = [tmp_path / f"{j}.pdf" for j in range(3)]
    with ThreadPoolExecutor(3) as threads:
        list(threads.map(run.save, paths))
    assert len({path.read_bytes() for path in paths}) == 1 and b"Type3" not in paths[0].read_bytes()
    assert shared_state() == before


def test_a_progress_bar_leaves_the_streams(monkeypatch):
    monkeypatch.setenv("FORCE_COLOR", "1")
    before = shared_state()
    with progress_bar("Work", 2, True) as advance:
        advance()
        assert shared_state() == before
