"""The papers' figures of orbits."""

import numpy as np
from matplotlib.figure import Figure
from published import CVS, KS, LIFE_CYCLES
from studies import THRESHOLDS, extinction, persistence

import symhost as sh


def thresholds_of_extinction(figure: Figure) -> None:
    figure.set_size_inches(10.5, 3.3)
    for ax, (row, k) in zip(figure.subplots(1, 3, sharey=True), enumerate(KS), strict=True):
        for column, cv in enumerate(CVS):
            shares = extinction(LIFE_CYCLES[0]).frequency[row, column]
            ax.semilogx(THRESHOLDS, shares, marker="osD^v"[column], color=str(0.7 - 0.17 * column), label=f"CV = {cv}")
        ax.set(title=f"$k$ = {k}", xlabel="threshold of extinction")
    figure.axes[0].set_ylabel("frequency of extinction")
    figure.axes[2].legend(frameon=False)


def regions_of_persistence(figure: Figure) -> None:
    figure.set_size_inches(11.5, 3.2)
    for ax, beta in zip(figure.subplots(1, 3), (0.2, 0.6, 1), strict=True):
        persistence(beta).plot(ax).set_title(f"$\\beta$ = {beta}")


def diapause_orbit(figure: Figure) -> None:
    figure.set_size_inches(10.5, 3.3)
    for ax, beta in zip(figure.subplots(1, 2), (0.2, 1), strict=True):
        orbit = sh.simulate(sh.load("corley2000").with_values({"beta": beta}), 100)
        orbit.plot(ax, log=True).set(title=f"$\\beta$ = {beta}", ylim=(1e-6, 1e6))


def growing_swings(figure: Figure) -> None:
    figure.set_size_inches(6.5, 3.3)
    sh.simulate(sh.load("nicholson-bailey"), 40).plot(figure.subplots())


def self_regulation(figure: Figure) -> None:
    figure.set_size_inches(11.5, 3)
    for ax, (r, capacity) in zip(figure.subplots(1, 3), [(0.8, 3), (1.8, 3), (1.8, 1)], strict=True):
        model = sh.load("nicholson-bailey-ricker").with_values({"r": r, "K": capacity})
        sh.simulate(model, 200).plot(ax).set_title(f"$r$ = {r}, $K$ = {capacity}")


def alternative_states(figure: Figure) -> None:
    figure.set_size_inches(11.5, 3.6)
    model, (left, right) = sh.load("nicholson-bailey-ricker"), figure.subplots(1, 2)
    grid = {"H": np.linspace(0.02, 3, 240), "P": np.linspace(0.002, 1.5, 240)}
    sh.basins(model.with_values({"r": 2.5, "K": 1.4}), grid).plot(left)
    sh.orbit_diagram(model.with_values({"r": 2.5}), "K", (0.8, 5)).plot(right)


def plague(figure: Figure) -> None:
    figure.set_size_inches(10.5, 3.6)
    (left, right), model = figure.subplots(1, 2), sh.load("zeegers-linear")
    sh.simulate(model, 100, stop="x > 1").plot(left, phase=True)
    left.axvline(1, color="black", linewidth=0.7)
    rates = np.linspace(1.1, 3, 96)
    for y, style, label in ((0.3, "-", "with the parasitoid"), (0, "--", "without")):
        run = sh.simulate(model, 1000, {"x": 0.1, "y": y}, parameters={"gamma_1": rates}, stop="x > 1")
        right.plot(rates, run.end, style, color="black", drawstyle="steps-mid", label=label)
    right.set(xlabel=r"$\gamma_1$", ylabel="generations until $x > 1$", yscale="log")
    right.legend(frameon=False)


def generation_cycles(figure: Figure) -> None:
    figure.set_size_inches(10.5, 3.2)
    run = sh.simulate(sh.load("reeve1994-a"), 1500, pulse={"delta_N": "2/28"}, pulse_until=3)
    run.plot(figure.subplots(), states=["A", "P"]).set_xlabel("days")


def cycles_of_model_b(figure):
    model = sh.load("reeve1994-b")
    figure.set_size_inches(11, 3.8)
    left, right = figure.subplots(1, 2)
    sh.branches(model, "delta_N", (0.02, 0.09), cycles=True).plot(left, state="A", log=True)
    sh.cycles(model)[0].plot(right, log=True).set_xlabel("days")


FIGURES = {
    "corley2004-thresholds": thresholds_of_extinction,
    "corley2000-2": regions_of_persistence,
    "corley2000-3": diapause_orbit,
    "lecture-5": growing_swings,
    "lecture-6": self_regulation,
    "lecture-alternatives": alternative_states,
    "zeegers-plague": plague,
    "reeve1994-run": generation_cycles,
    "reeve1994-cycles": cycles_of_model_b,
}
