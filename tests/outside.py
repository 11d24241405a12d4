"""Models from the literature that are not in the catalogue, each with a threshold that is known in closed form."""

from math import acos, exp, pi, sin, sqrt
from typing import NamedTuple

import symhost as sh


class Known(NamedTuple):
    equations: str
    values: dict
    parameter: str
    window: tuple
    threshold: float
    type: str
    signed: tuple = ()

    @property
    def model(self):
        return sh.parse(self.equations, self.values, signed=list(self.signed))


MAPS = {
    "Ricker": Known("N[t+1] = N[t]*exp(r*(1 - N[t]/K))", {"r": 1.5, "K": 100}, "r", (0.5, 3), 2, "flip"),
    "Hassell 1975": Known("N[t+1] = R*N[t]/(1 + a*N[t])^b", {"R": 5, "a": 0.01, "b": 4}, "R", (2, 40), 16, "flip"),
    "Maynard Smith and Slatkin": Known(
        "N[t+1] = R*N[t]/(1 + (a*N[t])^b)", {"R": 3, "a": 0.1, "b": 2.5}, "b", (1, 6), 3, "flip"
    ),
    "delayed logistic": Known("N[t+1] = r*N[t]*(1 - N[t-1])", {"r": 1.9}, "r", (1.2, 2.5), 2, "neimark-sacker"),
    "Levin and May, lag 12": Known(
        "N[t+1] = N[t]*exp(r*(1 - N[t-12]))", {"r": 0.1}, "r", (0.01, 0.3), 2 * sin(pi / 50), "neimark-sacker"
    ),
    "Clark's whales": Known(
        "N[t+1] = s*N[t] + (1 - s)*N[t-1]*exp(r*(1 - N[t-1]))", {"s": 0.5, "r": 2}, "r", (1, 5), 3, "neimark-sacker"
    ),
    "Henon": Known(
        "x[t+1] = 1 - a*x[t]^2 + y[t]; y[t+1] = b*x[t]", {"a": 0.2, "b": 0.3}, "a", (0.1, 1), 0.3675, "flip"
    ),
    "Maynard Smith's predator": Known(
        "x[t+1] = a*x[t]*(1 - x[t]) - x[t]*y[t]; y[t+1] = x[t]*y[t]/b",
        {"a": 2, "b": 0.3},
        "a",
        (1.6, 3),
        2.5,
        "neimark-sacker",
    ),
    "flour beetles (LPA)": Known(
        "L[t+1] = b*A[t]*exp(-c*A[t]); P[t+1] = s*L[t]; A[t+1] = P[t] + v*A[t]",
        {"b": 5, "c": 0.01, "s": 0.8, "v": 0.5},
        "b",
        (1, 30),
        exp(sqrt(4.25) + 0.5) / 1.6,
        "neimark-sacker",
    ),
    "Leslie and Gower": Known(
        "x[t+1] = b*x[t]/(1 + x[t] + c*y[t]); y[t+1] = d*y[t]/(1 + y[t] + g*x[t])",
        {"b": 3, "c": 0.5, "d": 3, "g": 0.5},
        "d",
        (1.5, 4),
        2,
        "transcritical",
    ),
    "a ceiling": Known("N[t+1] = min(R*N[t], K*(N[t]/K)^(-b))", {"R": 2, "K": 50, "b": 0.5}, "b", (0.2, 2), 1, "flip"),
    "cubic, with negative states": Known("x[t+1] = r*x[t] - x[t]^3", {"r": 1.5}, "r", (1.2, 2.5), 2, "flip"),
    "four competitors": Known(
        "; ".join(f"{x}[t+1] = {x}[t]*exp(r*(1 - (1 - c)*{x}[t] - c*(w[t] + x[t] + y[t] + z[t])))" for x in "wxyz"),
        {"r": 1, "c": 0.25},
        "r",
        (0.5, 3),
        2,
        "flip",
    ),
}
FLOWS = {
    "Rosenzweig and MacArthur": Known(
        "dN/dt = r*N*(1 - N/K) - a*N*P/(b + N); dP/dt = c*N*P/(b + N) - d*P",
        {"r": 1, "K": 2, "a": 1, "b": 1, "c": 1, "d": 0.5},
        "K",
        (1.5, 6),
        3,
        "hopf",
    ),
    "Brusselator": Known(
        "dx/dt = a - (b + 1)*x + x^2*y; dy/dt = b*x - x^2*y", {"a": 2, "b": 3}, "b", (1, 8), 5, "hopf"
    ),
    "Lorenz": Known(
        "dx/dt = s*(y - x); dy/dt = x*(r - z) - y; dz/dt = x*y - b*z",
        {"s": 10, "r": 10, "b": "8/3"},
        "r",
        (2, 40),
        470 / 19,
        "hopf",
    ),
    "SIR with births": Known(
        "dS/dt = m - b*S*I - m*S; dI/dt = b*S*I - (g + m)*I",
        {"m": 0.1, "b": 2, "g": 0.4},
        "b",
        (0.1, 3),
        0.5,
        "transcritical",
    ),
    "Hutchinson": Known("dN/dt = r*N*(1 - N(t - tau)/K)", {"r": 1, "K": 10, "tau": 1}, "tau", (0.2, 3), pi / 2, "hopf"),
    "Nicholson's blowflies": Known(
        "dN/dt = p*N(t - tau)*exp(-N(t - tau)) - N",
        {"p": "exp(3)", "tau": 1},
        "tau",
        (0.2, 3),
        acos(-1 / 2) / sqrt(3),
        "hopf",
    ),
    "Mackey and Glass": Known(
        "dx/dt = b*x(t - tau)/(1 + x(t - tau)^n) - g*x",
        {"b": 0.2, "g": 0.1, "n": 10, "tau": 3},
        "tau",
        (1, 10),
        acos(-1 / 4) / sqrt(0.15),
        "hopf",
    ),
    "logistic with a window": Known(
        "dN/dt = r*N*(1 - integral(N(s), s, t - T, t)/T)", {"r": 1, "T": 2}, "T", (1, 8), pi**2 / 2, "hopf"
    ),
    "a predator that acts late": Known(
        "dx/dt = x*(1 - y(t - tau)); dy/dt = y*(x - y)",
        {"tau": 0.5},
        "tau",
        (0.1, 2),
        acos((sqrt(5) - 1) / 2) / sqrt((sqrt(5) - 1) / 2),
        "hopf",
    ),
}
