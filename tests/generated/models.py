"""Seeded random models: maps, flows and delays, put together from the usual terms, in any units."""

import random
import re
from dataclasses import dataclass, replace

import sympy as sp

import symhost as sh

# A parameter's first letter gives its units, as powers of density and time.
UNITS = {"r": (0, -1), "m": (0, -1), "K": (1, 0), "a": (-1, -1), "w": (-1, 0), "q": (1, -1), "T": (0, 1), "c": (0, 0)}
SURVIVAL = [
    "exp(-w1*{0})",
    "1/(1 + w1*{0})",
    "(1 + w1*{0})^(-c1)",
    "(1 - w1*{0})",
    "1/(1 + (w1*{0})^2)",
    "{0}/(K1^2 + {0}^2)*K1",
    "1/(1 + w1*max({0}, K1))",
]
ESCAPE = ["exp(-w2*{0})", "1/(1 + w2*{0})", "(1 + w2*{0}/c2)^(-c2)"]
GROWTH = [
    "r1*{0}*(1 - {0}/K1)",
    "r1*{0}*(1 - {0}/K1)*({0}/K2 - 1)",
    "q1 - m1*{0}",
    "r1*{0}*log(K1/{0})",
    "r1*{0}/(1 + w1*{0}) - m1*{0}",
    "q1 + r1*{0}*(1 - {0}/K1)",
]
FEEDING = ["a1*{0}", "a1*{0}/(1 + w2*{0})", "r2*{0}^2/(K3^2 + {0}^2)", "min(a1*{0}, r2)"]
HARVEST = ["m2*{0}", "q2", "q2*{0}/(K3 + {0})", "min(m2*{0}, q2)", "q2*{0}^2/(K3^2 + {0}^2)", "m2*abs({0} - K3)"]


def single_map(pick):
    lag = pick(["X[t]", "X[t]", "X[t-1]"])
    more = pick(["", "", " + c3*X[t]/4", " + K2/3", " - c3*max(X[t] - X[t-1], 0)", " - min(c3*X[t]/3, K2)"])
    return [f"X[t+1] = 2*c0*X[t]*F{more}"], pick(SURVIVAL).format(lag)


def host_and_parasitoid(pick):
    crowding = pick(["", "/(1 + w1*X[t])", "*exp(-w1*X[t])"])
    return [f"X[t+1] = 2*c0*X[t]*F{crowding}", "Y[t+1] = c3*X[t]*(1 - F)"], pick(ESCAPE).format("Y[t]")


def competing_maps(pick):
    first, second = pick(
        [("c0*2/(1 + F)", "c1*2/(1 + w3*X[t] + w4*Y[t])"), ("exp(c0 - F)", "exp(c1 - w3*X[t] - w4*Y[t])")]
    )
    return [f"X[t+1] = X[t]*{first}", f"Y[t+1] = Y[t]*{second}"], "w1*X[t] + w2*Y[t]"


def stages(pick):
    return ["X[t+1] = 3*c0*Y[t]*F", "Y[t+1] = c2*X[t]/2 + c3*Y[t]/4"], pick(SURVIVAL[:5]).format("Y[t]")


def single_flow(pick):
    return [f"dX/dt = {pick(GROWTH).format('X')} - F"], pick(HARVEST).format("X")


def predator_and_prey(pick):
    loss = pick(["m3*Y", "m3*Y", "m3*Y + a2*Y^2"])
    return [f"dX/dt = {pick(GROWTH).format('X')} - F*Y", f"dY/dt = c0*F*Y - ({loss})"], pick(FEEDING).format("X")


def epidemic(pick):
    contact = pick(["r1*X*Y/F", "a1*X*Y", "a1*X*Y/(1 + w1*Y)"])
    if pick([True, False]):
        return [f"dX/dt = q1 - {contact} - m1*X + m2*Y", f"dY/dt = {contact} + m1*X - m1*F - m2*Y"], "X + Y"
    lines = [f"dX/dt = q1 - {contact} - m1*X", f"dY/dt = {contact} - (m1 + m2)*Y", "dV/dt = m2*Y - m1*(F - X - Y)"]
    return lines, "X + Y + V"


def delays(pick):
    return pick([
        (["dX/dt = r1*X*(1 - F)"], "X(t - T1)/K1"),
        (["dX/dt = r1*X*(1 - F) - m1*X/3"], "w1*X + w2*X(t - T1)"),
        (["dX/dt = 3*r1*F - m1*X"], f"X(t - T1)*{pick(SURVIVAL[:6]).format('X(t - T1)')}"),
        (["dX/dt = r1*X*(1 - X/K1) - a1*X*Y", "dY/dt = c0*F - m1*Y/2"], "a1*X(t - T1)*Y(t - T1)"),
    ])  # fmt: skip


SHAPES = [single_map, host_and_parasitoid, competing_maps, stages, single_flow, predator_and_prey, epidemic, delays]
NEW_NAMES = "alpha beta gamma delta eta theta kappa mu nu rho sigma chi psi A B C G H L M Q S W".split()


@dataclass(frozen=True)
class Generated:
    lines: tuple[str, ...]
    helper: str | None
    values: dict[str, str]

    @property
    def text(self):
        return "\n".join([*self.lines, *([f"F = {self.helper}"] if self.helper else [])])

    def model(self):
        return sh.parse(self.text, self.values)

    def reordered(self):
        return replace(self, lines=self.lines[::-1], values=dict(reversed(self.values.items())))

    def written_out(self):
        return replace(
            self, lines=tuple(re.sub(r"\bF\b", f"({self.helper})", line) for line in self.lines), helper=None
        )

    def new_names(self, draw):
        names = [*self.values, "X", "Y", "V"]
        states = draw.sample([name for name in NEW_NAMES if len(name) == 1], 3)
        others = draw.sample([name for name in NEW_NAMES if name not in states], len(self.values))
        return dict(zip(names, [*others, *states], strict=True))

    def renamed(self, names):
        values = {names[name]: value for name, value in self.values.items()}
        return Generated(tuple(rename(line, names) for line in self.lines), rename(self.helper, names), values)

    def in_latex(self):
        model = self.model()
        lines = [f"{sp.latex(left)} = {latex(right)}" for left, right in model.equations.items()]
        return Generated(tuple(lines), None, self.values)


def latex(expr):
    return sp.latex(expr.xreplace({s: sp.Symbol(s.name.replace("_star", "^*")) for s in expr.free_symbols}))


def rename(text, names):
    return re.sub(r"\b(d?)([A-Za-z]\d?)(_star)?\b", lambda m: m[1] + names.get(m[2], m[2]) + (m[3] or ""), text)


def generate(seed):
    draw = random.Random(seed)
    lines, helper = SHAPES[seed % len(SHAPES)](draw.choice)
    density, time = (draw.choice([0, 0, draw.randint(-12, 12)]) for _ in range(2))
    time = 0 if "[t" in lines[0] else max(-12 + abs(density), min(12 - abs(density), time))
    values = {}
    for name in sorted(set(re.findall(r"\b[A-Za-z]\d\b", " ".join([*lines, helper])))):
        in_density, in_time = UNITS[name[0]]
        values[name] = f"{draw.lognormvariate(0, 0.7):.2f}e{in_density * density + in_time * time}"
    ratios = [name for name in values if name[0] == "c"]
    if ratios and draw.random() < 0.2:  # no choice of units brings these near 1, and some are exponents
        awkward = [f"{draw.lognormvariate(0, 0.7):.9f}", f"1.3e{draw.randint(-12, 12)}"]
        values[draw.choice(ratios)] = draw.choice(awkward)
    return Generated(tuple(lines), helper, values)
