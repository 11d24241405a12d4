"""Independent answers: plain sympy and mpmath on the equations as declared."""

import tomllib

import mpmath as mp
import numpy as np
import sympy as sp

import symhost as sh
from symhost.language.files import locate

t = sh.t
MAPS = [
    n
    for n in sh.models()
    if "dt" not in (file := tomllib.loads(locate(n).read_text()))["equations"] and "functions" not in file
]


def first_order(model):
    """The map on a list of states and their past values, by mpmath."""
    uses = list(sh.analyse(model).augmented.values())
    rhs = {
        left.func: right.subs({p: model.values[name] for name, p in model.parameters.items()})
        for left, right in model.equations.items()
    }
    xs = sp.symbols(f"x:{len(uses)}")
    following = [rhs[use.func] if use.args[0] == t else use.subs(t, t + 1) for use in uses]
    return uses, sp.lambdify(xs, [e.xreplace(dict(zip(uses, xs, strict=True))) for e in following], "mpmath")


def linearised(model, values, digits=50):
    """The fixed point nearest to the values, its Jacobian by numerical differentiation, and its spectral radius."""
    uses, step = first_order(model)
    with mp.workdps(digits):
        guess = [mp.mpf(values[use.func.__name__]) for use in uses]
        scale = [abs(x) or 1 for x in guess]
        scaled = mp.findroot(
            lambda *y: [
                a / s - b
                for a, s, b in zip(step(*(s * v for s, v in zip(scale, y, strict=True))), scale, y, strict=True)
            ],
            [x / s for x, s in zip(guess, scale, strict=True)],
            solver="mdnewton",
        )
        point, h = [s * y for s, y in zip(scale, scaled, strict=True)], mp.mpf(10) ** (-digits // 3)
        matrix = mp.matrix(len(uses))
        for j in range(len(uses)):
            ahead, behind = (
                step(*(x + side * h * scale[j] * (i == j) for i, x in enumerate(point))) for side in (1, -1)
            )
            matrix[:, j] = mp.matrix([(a - b) / (2 * h * scale[j]) for a, b in zip(ahead, behind, strict=True)])
        radius = max(map(abs, mp.eig(matrix, right=False))) if len(uses) > 1 else abs(matrix[0, 0])
        return np.array(point, float), np.array(matrix.tolist(), float), radius


def random_values(model, random):
    def draw(name):
        low, high = model.ranges.get(name, (model.values[name] / 2, model.values[name] * 2))
        return round(random.uniform(float(low), float(high)), 4)

    return {name: draw(name) for name in model.parameters}
