"""The options that commands share, and what they mean."""

import re
from collections.abc import Callable, Iterator
from contextlib import contextmanager
from pathlib import Path
from typing import Annotated, Any, TypeVar

from typer import Argument, Option

import symhost as sh
from symhost.support.errors import InputError
from symhost.support.files import refuse_to_replace
from symhost.support.limits import require_within

Value = TypeVar("Value")
Name = Annotated[str, Argument(metavar="MODEL", help="A catalogue name, or the path of a model file or a document.")]
Sets = Annotated[list[str] | None, Option("--set", metavar="NAME=VALUE", help="Change a value. Repeatable.")]
Json = Annotated[bool, Option("--json", help="Print one JSON document and nothing else.")]
Log = Annotated[bool, Option("--log", help="Draw densities on a logarithmic scale.")]
Near = Annotated[list[str] | None, Option(metavar="N=200,P=100", help="Follow the equilibrium nearest to this.")]
Start = Annotated[list[str] | None, Option(metavar="N=20,P=5", help="The start. N[t-1]=18 sets a past value.")]
Page = Annotated[list[Path] | None, Option("--output", "-o", help="Write .tex, .pdf, .html, .md, .txt or .json.")]
Picture = Annotated[list[Path] | None, Option("--output", "-o", help="Write .png, .pdf, .svg, .csv or .json.")]
Which = Annotated[str | None, Option("--model", metavar="LABEL_OR_LINE", help="Of a document's models, take this one.")]
Root = Annotated[Path | None, Option(metavar="FOLDER", help="Let a document \\input files under this folder too.")]
Grid = Annotated[
    list[str], Option(metavar="NAME=LOW:HIGH[:COUNT]", help="An axis, or a list as in k=1,2,3. Repeatable.")
]
Scheduler = Annotated[str | None, Option(metavar="ADDRESS", help="Run on the Dask cluster at this address.")]
Checkpoint = Annotated[Path | None, Option(metavar="FOLDER", help="Keep finished blocks here, and resume from them.")]

_NEXT_PAIR = r"[,;](?=(?:[^,;=(){}]|\([^()=]*\)|\{(?:[^{}=]|\{[^{}=]*\})*\})+=)"  # not the comma of a_{1,2}


def number(text: str, what: str) -> Any:
    from symhost.language.files import read_number

    return read_number(text.strip(), what)


def _named(texts: list[str] | None, option: str, read: Callable[[str, str], Value]) -> dict[str, Value]:
    found: dict[str, Value] = {}
    for item in (part for text in texts or () for part in re.split(_NEXT_PAIR, text)):
        name, sign, value = item.partition("=")
        if not (sign and name.strip()):
            raise InputError(f"{option} takes name=value, not '{item}'.")
        given = read(value, f"The value of {name.strip()}")
        if found.setdefault(name.strip(), given) != given:
            raise InputError(f"{option} gives {name.strip()} two values. Keep one.")
    return found


def pairs(texts: list[str] | None, option: str) -> dict[str, Any]:
    """From items like 'N=20,P=5'."""
    return _named(texts, option, number)


def formulas(texts: list[str] | None, option: str) -> dict[str, str]:
    """From items like 'N=1 + t/10'."""
    return _named(texts, option, lambda text, _: text.strip())


def open_model(
    name: str,
    sets: list[str] | None,
    which: str | None = None,
    root: Path | None = None,
    outputs: list[Path] | None = None,
) -> Any:
    for path in outputs or ():
        refuse_to_replace(path, [name])
    model = sh.load(name, model=which, root=root)
    return model.with_values(pairs(sets, "--set")) if sets else model


def windows(texts: list[str]) -> dict[str, Any]:
    """From items like 'k=0.5:3'. A name alone stands for the parameter's own range."""
    from symhost.model.names import same_name, spelling_of

    found: dict[str, Any] = {}
    for text in texts:
        name, sign, ends = (part.strip() for part in text.partition("="))
        if same_name(spelling_of(name), list(map(spelling_of, found))) or (sign and ends.count(":") != 1):
            raise InputError(f"--vary takes each name once with its range, as in --vary k=0.5:3, not '{text}'.")
        found[name] = tuple(number(end, f"An end of the range of {name}") for end in ends.split(":")) if sign else None
    return found


def axes(model: Any, texts: list[str], points: int) -> dict[str, Any]:
    """From items like 'k=0.5:3', 'k=0.5:3:50', 'k=1,2,3' or 'k'."""
    import numpy as np

    from symhost.dynamics.stepping import whole
    from symhost.model.names import find_name
    from symhost.numeric.sweep.grids import read_window

    found = {}
    for text in texts:
        key, sign, values = text.partition("=")
        name, parts = find_name(key, model._system.names), values.split(":")
        if name in found or len(parts) > 3:
            raise InputError(f"--vary takes each name once, as in k=0.5:3, k=0.5:3:50 or k=1,2,3, not '{text}'.")
        if sign and len(parts) == 1:
            found[name] = np.array([float(number(value, f"A value of {name}")) for value in values.split(",")])
            continue
        ends = [number(end, f"An end of the range of {name}") for end in parts[:2]] if sign else None
        count = whole(float(number(parts[2], "The count")), "The count") if len(parts) == 3 else points
        require_within("number of stored values", 10 * count)
        found[name] = np.linspace(*read_window(model, name, ends), count)
    return found


@contextmanager
def cluster(address: str | None) -> Iterator[Any]:
    """A Dask client, or None for the local cores."""
    if address is None:
        yield None
        return
    try:
        from distributed import Client

        client = Client(address, timeout=10, set_as_default=False)
    except ImportError:
        raise InputError("--scheduler needs Dask. Install symhost with its extra: pip install '.[dask]'.") from None
    except (OSError, ValueError) as error:
        raise InputError(f"No Dask scheduler answers at '{address}' ({error}). Check the address.") from None
    with client:
        yield client


def deliver(result: Any, as_json: bool, outputs: list[Path] | None, brief: bool = False, **options: Any) -> None:
    """Write the files, then print the result. A `brief` command prints only the names of its files."""
    from symhost.report import output

    for path in outputs or ():
        result.save(path, **options)
    lines = (
        [*[str(result)] * (not (brief and outputs)), *(f"Wrote {path}" for path in outputs or ())]
        if not as_json
        else []
    )
    print(output.as_json(result) if as_json else "\n".join(lines))
