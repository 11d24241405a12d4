"""Table 1 of Corley et al. 2004, against a scalar numba loop; and a stiff delay equation."""

import numba
import numpy as np
from measuring import process, report, timed

import symhost as sh

TABLE = """
import sys, symhost as sh
noise = ["lambda = gamma(mean=2, cv=c)", "sigma = 1 - gamma(mean=0.2, cv=c)"]
vary = {"k": [0.8, 1.08, 1.5], "c": [0.1, 0.2, 0.3, 0.4, 0.5]}
for cycle in sys.argv[2:]:
    model = sh.load(f"corley2004-{cycle}")
    print(sh.extinction(model, noise, below=1e-14, vary=vary, until=int(sys.argv[1]), seed=1).frequency)
"""


@numba.njit
def cell(cycle, k, cv):
    order, extinct = 1 / cv**2, 0
    for _ in range(1000):
        p = q = k / 0.008 * (1.9 ** (1 / k) - 1)
        n = m = p * (1.9 if cycle == 1 else 2) / 0.9
        for _ in range(5000):
            rate, late = np.random.gamma(order, 2 / order), 0.25 * (1 - np.random.gamma(order, 0.2 / order))
            f = (1 + 0.008 * p / k) ** -k
            g = f if cycle == 2 else (1 + 0.008 * q / k) ** -k
            attacked = n * (1 - f) if cycle == 1 else 0.75 * n * (1 - f) + late * m * (1 - g)
            n, m, p, q = rate * (0.75 * n * f + late * m * g), n, attacked, p
            if n < 1e-14 or p < 1e-14:
                extinct += 1
                break
    return extinct


def main():
    seconds, megabytes, _ = process("-c", TABLE, "5000", "conformer", "regulator", "independent")
    cell(0, 1.5, 0.5)
    theirs = timed(lambda: [cell(j, k, cv / 10) for j in range(3) for k in (0.8, 1.08, 1.5) for cv in range(1, 6)])[0]
    report(f"Table 1, whole process ({megabytes:.0f} MB), against compiled numba", seconds, "15 s, 2 x, 300 MB", theirs)
    seconds, megabytes, _ = process("-c", TABLE, "20000", "conformer")
    report(f"A third of it, with four times the generations ({megabytes:.0f} MB)", seconds, "the same memory")


def stiff_delays():
    model = sh.parse("dW/dt = 1 + N(t - 1) - k*W; dN/dt = k*W/4 - N", start={"W": 0, "N": 0})
    mild, stiff = (timed(lambda k=k: sh.simulate(model.with_values({"k": k}), 100), 5)[0] for k in (1, 1e6))
    report("A stiff delay equation, against its mild version", stiff, "about 1 x", mild)


if __name__ == "__main__":
    main()
    stiff_delays()
