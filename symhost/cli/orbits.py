"""Commands that follow orbits."""

from typing import Annotated

from typer import Option, Typer

import symhost as sh
from symhost.cli import options
from symhost.cli.options import (
    Checkpoint,
    Grid,
    Json,
    Log,
    Name,
    Near,
    Picture,
    Scheduler,
    Sets,
    Start,
    deliver,
    open_model,
    pairs,
)
from symhost.support.errors import InputError

app = Typer()
Transient = Annotated[int, Option(help="Generations to discard first.")]
Generations = Annotated[int, Option("--until", help="The number of generations.")]
Watched = Annotated[list[str] | None, Option("--state", metavar="NAME", help="Watch only this state. Repeatable.")]


@app.command()
def simulate(
    name: Name,
    until: Annotated[float, Option(help="The last generation, or the final time.")] = 100,
    start: Start = None,
    outputs: Picture = None,
    sets: Sets = None,
    history: Annotated[list[str] | None, Option(metavar="NAME=FORMULA", help="A past, as in 'N=1 + t/10'.")] = None,
    near: Near = None,
    stop: Annotated[str | None, Option(metavar="CONDITION", help="End when this holds, as in 'x > 1'.")] = None,
    record: Annotated[list[str] | None, Option(metavar="FORMULA", help="Keep this as a series. Repeatable.")] = None,
    digits: Annotated[int | None, Option(help="Iterate a map with this many digits.")] = None,
    step: Annotated[float | None, Option(help="The time between samples, in continuous time.")] = None,
    pulse: Annotated[list[str] | None, Option(metavar="NAME=VALUE", help="A value that holds only at first.")] = None,
    pulse_until: Annotated[float, Option(help="When the pulse ends.")] = 1,
    phase: Annotated[str | None, Option(metavar="N,P", help="Draw these two against each other.")] = None,
    log: Log = False,
    as_json: Json = False,
) -> None:
    """One orbit."""
    result = sh.simulate(
        open_model(name, sets), until, pairs(start, "--start"), stop=stop, record=record or (), digits=digits,
        step=step, pulse=pairs(pulse, "--pulse"), pulse_until=pulse_until, near=pairs(near, "--near"),
        history=options.formulas(history, "--history"),
    )  # fmt: skip
    deliver(result, as_json, outputs, phase=phase and phase.split(","), log=log)


@app.command()
def cycles(
    name: Name,
    period: Annotated[
        str | None, Option(metavar="NUMBER", help="The least period; for a limit cycle, a guess.")
    ] = None,
    start: Start = None,
    outputs: Picture = None,
    sets: Sets = None,
    phase: Annotated[str | None, Option(metavar="N,P", help="Draw these two against each other.")] = None,
    log: Log = False,
    as_json: Json = False,
) -> None:
    """Periodic points and limit cycles, stable or not, with their multipliers."""
    length = None if period is None else options.number(period, "--period")
    result = sh.cycles(open_model(name, sets, outputs=outputs), length, pairs(start, "--start"))
    deliver(result, as_json, outputs, phase=phase and phase.split(","), log=log)


@app.command()
def long_run(
    name: Name,
    start: Start = None,
    until: Annotated[float | None, Option(help="The last generation or time that may be needed.")] = None,
    outputs: Picture = None,
    sets: Sets = None,
    as_json: Json = False,
) -> None:
    """What an orbit settles on, with its Lyapunov exponents."""
    deliver(sh.long_run(open_model(name, sets), pairs(start, "--start"), until=until), as_json, outputs)


@app.command()
def orbit_diagram(
    name: Name,
    vary: Grid,
    outputs: Picture = None,
    sets: Sets = None,
    start: Start = None,
    transient: Transient = 2000,
    keep: Annotated[int, Option(help="Generations to keep.")] = 200,
    lyapunov: Annotated[bool, Option("--lyapunov", help="Give the largest Lyapunov exponent too.")] = False,
    state: Annotated[str | None, Option(metavar="NAME", help="The state to draw.")] = None,
    log: Log = False,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    as_json: Json = False,
) -> None:
    """Where orbits of a map end up, against one parameter."""
    if len(vary) != 1:
        raise InputError("An orbit diagram varies one parameter. Give --vary once.")
    model = open_model(name, sets)
    ((parameter, values),) = options.axes(model, vary, 800).items()
    with options.cluster(scheduler) as executor:
        result = sh.orbit_diagram(
            model, parameter, values, start=pairs(start, "--start"), transient=transient, keep=keep, lyapunov=lyapunov,
            executor=executor, checkpoint=checkpoint,
        )  # fmt: skip
    deliver(result, as_json, outputs, state=state, log=log)


@app.command()
def basins(
    name: Name,
    vary: Grid,
    outputs: Picture = None,
    sets: Sets = None,
    start: Start = None,
    transient: Transient = 2000,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    as_json: Json = False,
) -> None:
    """Which attractor of a map each start leads to. --vary names states."""
    model = open_model(name, sets)
    grid, others = options.axes(model, vary, 201), pairs(start, "--start")
    with options.cluster(scheduler) as executor:
        result = sh.basins(model, grid, start=others, transient=transient, executor=executor, checkpoint=checkpoint)
    deliver(result, as_json, outputs)


@app.command()
def persistence(
    name: Name,
    vary: Grid,
    below: Annotated[float, Option(help="A density under this is extinct.")],
    above: Annotated[float, Option(help="A density over this has diverged.")] = float("inf"),
    until: Generations = 1000,
    outputs: Picture = None,
    sets: Sets = None,
    start: Start = None,
    near: Near = None,
    states: Watched = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    as_json: Json = False,
) -> None:
    """Where, over a grid of parameters, the densities of a map stay within bounds."""
    model = open_model(name, sets)
    with options.cluster(scheduler) as executor:
        result = sh.persistence(
            model, options.axes(model, vary, 101), below=below, above=above, until=until, start=pairs(start, "--start"),
            states=states, near=pairs(near, "--near"), executor=executor, checkpoint=checkpoint,
        )  # fmt: skip
    deliver(result, as_json, outputs)


@app.command()
def extinction(
    name: Name,
    noise: Annotated[list[str], Option(metavar="TEXT", help="Such as 'lambda = gamma(mean=2, cv=0.4)'. Repeatable.")],
    below: Annotated[list[str], Option(metavar="DENSITY", help="The threshold of extinction. Repeatable.")],
    runs: Annotated[int, Option(help="Runs for each setting.")] = 1000,
    until: Generations = 5000,
    seed: Annotated[int | None, Option(help="Gives the same result on any number of workers.")] = None,
    vary: Annotated[
        list[str] | None, Option(metavar="NAME=A,B,C", help="Sweep a parameter, or a name in the noise.")
    ] = None,
    outputs: Picture = None,
    sets: Sets = None,
    start: Start = None,
    near: Near = None,
    states: Watched = None,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    as_json: Json = False,
) -> None:
    """How often and how soon a map dies out when parameters are drawn afresh in each generation."""
    model, bounds = open_model(name, sets), [float(options.number(text, "--below")) for text in below]
    with options.cluster(scheduler) as executor:
        result = sh.extinction(
            model, noise, below=bounds if len(bounds) > 1 else bounds[0], runs=runs, until=until, seed=seed,
            vary=options.axes(model, vary or [], 5), start=pairs(start, "--start"), states=states,
            near=pairs(near, "--near"), executor=executor, checkpoint=checkpoint,
        )  # fmt: skip
    deliver(result, as_json, outputs)
