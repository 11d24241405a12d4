"""Random models that cycle or are forced. A verdict on a cycle is checked by a run that starts beside it."""

import random
import re
from collections import Counter

import numpy as np
from scipy.interpolate import CubicSpline
from scipy.optimize import minimize_scalar

import symhost as sh

# Each parameter with its range. SEASON marks where forcing goes.
SHAPES = [
    ("X[t+1] = X[t]*exp(r*SEASON - X[t]/K)", {"r": (1.8, 2.9), "K": (1, 9)}),
    ("dX/dt = X*(SEASON - X/K) - X*Y/(1 + X); dY/dt = X*Y/(1 + X) - m*Y", {"K": (2, 7), "m": (0.2, 0.5)}),
    ("dX/dt = r*SEASON*X*(1 - X(t - T)/K)", {"r": (1, 2), "T": (1, 1.6), "K": (1, 9)}),
    (
        "X[t+1] = X[t]*exp(r*SEASON*(1 - X[t]))/(1 + Y[t]); Y[t+1] = c*X[t]*Y[t]/(1 + Y[t])",
        {"r": (2, 3.1), "c": (0.7, 2.5)},
    ),
    (
        "dX/dt = X*(SEASON - X/K) - X*Y/(a + X^2); dY/dt = Y*(X/(a + X^2) - m)",
        {"K": (1.8, 2.6), "a": (0.9, 1.1), "m": (0.22, 0.28)},
    ),
    ("X[t+1] = s*X[t] + b*SEASON*X[t-1]*exp(-X[t-1] - c*X[t])", {"s": (0.01, 0.5), "b": (5, 25), "c": (0.01, 1.5)}),
    (
        "dX/dt = X*(SEASON - X) - a*X*Y/(1 + b*X); dY/dt = a*X*Y/(1 + b*X) - Y*V/(5 + 9*Y) - m*Y\n"
        "dV/dt = Y*V/(5 + 9*Y) - d*V",
        {"a": (4, 5.5), "b": (1.8, 3), "m": (0.35, 0.5), "d": (0.015, 0.04)},
    ),
    ("dX/dt = p*SEASON*X(t - T)*exp(-X(t - T)) - X", {"p": (9, 25), "T": (1.2, 3.5)}),
    ("dX/dt = m - b*SEASON*X*Y - m*X; dY/dt = b*SEASON*X*Y - g*Y", {"m": (0.02, 0.1), "b": (5, 30), "g": (1, 4)}),
    ("dX/dt = X*(SEASON - r*integral(X(s), s, t - T, t - 1))", {"r": (0.5, 3), "T": (2, 3.5)}),
]
PUSH, MOST_TURNS = 1e-4, 120


class CycleTrial:
    def __init__(self, seed):
        self.seed, self.draw = seed, random.Random(seed)
        text, ranges = SHAPES[seed % len(SHAPES)]
        self.values = {name: round(self.draw.uniform(*ends), 3) for name, ends in ranges.items()}
        unit = f"1e{self.draw.choice([0, 0, -6, 7])}"
        left, rest = re.compile(r"(d[XYV]/dt =|[XYV]\[t\+1\] =)([^;\n]*)"), re.compile(r"\b[XYV]\b(\[.*?\]|\(.*?\))?")
        self.text = left.sub(lambda m: f"{m[1]} {unit}*(" + rest.sub(rf"(\g<0>/{unit})", m[2]) + ")", text)
        self.period = self.draw.choice([2, 3]) if "[t" in text else self.draw.choice([2, 5, 11])
        self.verdicts, self.wrong, self.unsteady, self.late = Counter(), [], [], []

    def model(self, amplitude=None):
        if amplitude is None:
            return sh.parse(self.text.replace("SEASON", "1"), self.values)
        season = f"(1 + eps*cos(2*pi*t/{self.period}))"
        return sh.parse(self.text.replace("SEASON", season), self.values | {"eps": amplitude})

    def complain(self, what):
        self.wrong.append(f"seed {self.seed}: {what}\n{self.text} {self.values} period {self.period}")

    def run(self):
        is_forced = self.seed // len(SHAPES) % 2
        model = self.model(round(self.draw.uniform(0.02, 0.3), 3) if is_forced else None)
        for cycle in sh.cycles(model)[:5]:
            self.check(model, cycle, is_forced)
        if is_forced:
            self.check_amplitude_zero()
        return self

    def check(self, model, cycle, is_forced):
        turns = int(np.ceil(np.log(300) / abs(np.log(max(cycle.dominant, 1e-9)) + 1e-12))) + 2
        if cycle.verdict not in ("stable", "unstable") or turns > MOST_TURNS:
            self.verdicts[f"{cycle.verdict}, not tried"] += 1
            return
        distances = distances_from(model, cycle, turns, is_forced)
        attracts = distances[-1] < PUSH / 2
        if attracts != (cycle.verdict == "stable") or not (attracts or max(distances) > 3 * PUSH):
            self.complain(f"{cycle.name} is called {cycle.verdict} in {model.values}, but a run is at {distances[-3:]}")
        self.verdicts[cycle.verdict] += 1

    def check_amplitude_zero(self):
        """With the amplitude as an axis, the forced model cannot be taken for an unforced one."""
        name = next(iter(self.values))
        axis = self.values[name] * np.array([0.8, 1.0, 1.15])
        plain = sh.stability_map(self.model(), {name: axis}, dominant=True)
        forced = sh.stability_map(self.model(0.1), {"eps": [0], name: axis}, dominant=True)
        growth = np.log(plain.dominant) if self.model().kind == "map" else plain.dominant
        for j, verdict in enumerate(forced.verdict[0]):
            is_alike = np.isclose(np.log(forced.dominant[0, j]), growth[j] * self.period, atol=1e-6, equal_nan=True)
            if verdict != "undecided" and (verdict != plain.verdict[j] or not is_alike):
                self.complain(f"amplitude 0 gives {verdict}, {forced.dominant[0, j]} at {name} = {axis[j]}")
            self.verdicts[f"amplitude 0, {'undecided' if verdict == 'undecided' else 'decided'}"] += 1


def distances_from(model, cycle, turns, is_forced):
    """In logarithms, for each turn of a run that is pushed off the cycle. An absent species is added."""
    table, period = np.array(list(cycle.values.values())).T, cycle.period
    is_absent, size = ~table.any(axis=0), table.max()
    logs, push = np.log(np.where(is_absent, PUSH * size, table)), PUSH * np.cos(1 + np.arange(table.shape[1]))
    push /= np.abs(push).max() / PUSH
    if model.kind == "map":
        past = np.exp(logs[np.arange(-3, 1) % period] + push)
        run = sh.simulate(model, turns * period, history=dict(zip(model.states, past.T, strict=True)))
        samples, shifts = period, [0]

        def along(times):
            return logs[times.astype(int) % period]
    else:
        along = CubicSpline(cycle.t, np.vstack([logs[:-1], logs[0]]), bc_type="periodic")
        start = dict(zip(model.states, np.exp(logs[0] + push), strict=True))
        history = {s: lambda t, j=j: np.exp(along(t)[j] + push[j]) for j, s in enumerate(model.states)}
        samples, shifts = 50, [0] if is_forced else np.linspace(0, period, 200)
        options = {"history": history} if model.kind == "dde" else {}
        run = sh.simulate(model, turns * period, start, step=period / samples, **options)
    rows = np.array(list(run.values.values())).T

    def distance(turn):
        times, own = (series[turn * samples : (turn + 1) * samples] for series in (run.t, rows))

        def apart(shift):
            gaps = np.where(is_absent, own / size, np.log(np.abs(own) + 1e-300) - along(times + shift))
            return np.nan_to_num(np.abs(gaps), nan=np.inf).max()

        best = min(shifts, key=apart)
        if len(shifts) == 1:
            return apart(0)
        return minimize_scalar(apart, bounds=(best - shifts[1], best + shifts[1]), options={"xatol": 1e-9}).fun

    return [distance(turn) for turn in np.unique(np.linspace(0, turns - 1, 6).astype(int))]
