"""Commands that vary parameters to find where stability changes."""

from typing import Annotated, Any

from typer import Option, Typer

import symhost as sh
from symhost.cli import options
from symhost.cli.options import Checkpoint, Grid, Json, Name, Near, Picture, Scheduler, Sets, deliver, open_model, pairs
from symhost.support.errors import InputError

app = Typer()
Windows = Annotated[list[str], Option(metavar="NAME=LOW:HIGH", help="A name alone uses the range in the model.")]


@app.command()
def threshold(
    name: Name,
    vary: Windows,
    outputs: Picture = None,
    sets: Sets = None,
    near: Near = None,
    state: Annotated[str | None, Option(metavar="NAME", help="The state whose branch is drawn.")] = None,
    as_json: Json = False,
) -> None:
    """Every change of stability along one parameter."""
    if len(vary) != 1:
        raise InputError("threshold varies one parameter. For two, use boundary.")
    ((parameter, window),) = options.windows(vary).items()
    deliver(
        sh.thresholds(open_model(name, sets), parameter, window, near=pairs(near, "--near")),
        as_json,
        outputs,
        state=state,
    )


@app.command()
def branches(
    name: Name,
    vary: Windows,
    outputs: Picture = None,
    sets: Sets = None,
    state: Annotated[str | None, Option(metavar="NAME", help="The state whose branches are drawn.")] = None,
    cycles: Annotated[
        bool, Option("--cycles", help="Add the cycles, such as those born at Hopf and flip points.")
    ] = False,
    log: options.Log = False,
    as_json: Json = False,
) -> None:
    """The bifurcation diagram in one parameter, with every equilibrium."""
    if len(vary) != 1:
        raise InputError("branches varies one parameter. For two, use boundary.")
    ((parameter, window),) = options.windows(vary).items()
    deliver(
        sh.branches(open_model(name, sets), parameter, window, cycles=cycles), as_json, outputs, state=state, log=log
    )


@app.command()
def boundary(
    name: Name,
    vary: Windows,
    outputs: Picture = None,
    sets: Sets = None,
    near: Near = None,
    family: Annotated[str | None, Option(metavar="NAME=A,B,C", help="Draw curves for each of these values.")] = None,
    resolution: Annotated[int | None, Option(help="Grid lines each way, about the points on a curve.")] = None,
    as_json: Json = False,
) -> None:
    """The bifurcation curves in a window of two parameters, with their special points."""
    model, window = open_model(name, sets), options.windows(vary)
    shared: dict[str, Any] = {"near": pairs(near, "--near"), "resolution": resolution}
    if family:
        deliver(sh.boundary_family(model, window, options.axes(model, [family], 5), **shared), as_json, outputs)
    else:
        deliver(sh.boundary(model, window, **shared), as_json, outputs)


@app.command("map")
def stability_map(
    name: Name,
    vary: Grid,
    outputs: Picture = None,
    sets: Sets = None,
    near: Near = None,
    dominant: Annotated[bool, Option("--dominant", help="Give the spectral radius or largest real part too.")] = False,
    scheduler: Scheduler = None,
    checkpoint: Checkpoint = None,
    as_json: Json = False,
) -> None:
    """The verdict at every point of a grid."""
    model = open_model(name, sets)
    grid = options.axes(model, vary, 41 if model._system.domain.has_delays or model._system.is_forced else 201)
    with options.cluster(scheduler) as executor:
        result = sh.stability_map(
            model, grid, near=pairs(near, "--near"), dominant=dominant, executor=executor, checkpoint=checkpoint
        )
    deliver(result, as_json, outputs, dominant=dominant)
