"""Model files, and `parse` for equations given as text."""

import os
import re
from collections.abc import Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from pathlib import Path
from typing import Any

import sympy as sp

from symhost.language.equations import read_block
from symhost.language.formulas import read_condition, read_expression
from symhost.language.text import read_text
from symhost.language.toml import Source, read_toml
from symhost.language.vocabulary import Vocabulary
from symhost.model.assumptions import substitute
from symhost.model.model import Model
from symhost.model.symbols import ByName, exact, name_of, star
from symhost.support.errors import InputError, suggestion

CATALOGUE = Path(__file__).parent.parent / "catalogue"
FORMAT = 1
KEYS = (
    "format", "title", "source", "about", "model", "equations", "kind", "functions", "assume", "signed",
    "generation_time", "parameters", "start", "claim",
)  # fmt: skip


@dataclass(frozen=True)
class ModelFile:
    model: Model
    source: Source
    claims: list[Any]


def models() -> list[str]:
    """The names of the models that come with symhost."""
    return sorted(path.stem for path in CATALOGUE.glob("*.toml"))


def locate(name: str | os.PathLike[str], folder: Path = Path()) -> Path:
    """The file that a catalogue name or a path stands for."""
    if not isinstance(name, str | os.PathLike):
        raise InputError(f"A catalogue name or a path is expected, not {type(name).__name__}.")
    path = folder / Path(name).expanduser()
    if os.path.isfile(path):
        return path
    if str(name) in models():
        return CATALOGUE / f"{name}.toml"
    if "=" in str(name):
        raise InputError("This looks like equations, not a name or a path. Put them in a file, or use parse().")
    nearby = [p.name for p in path.parent.glob("*.toml")] if os.path.isdir(path.parent) else []
    raise InputError(f"There is no file or catalogue model '{name}'. {suggestion(path.name, [*models(), *nearby])}")


def load(name: str | os.PathLike[str]) -> Model:
    """The model in a file (TOML, or bare equations), or in the catalogue.

    >>> load("may1978").states
    ('N', 'P')
    """
    return open_file(name).model


def open_file(name: str | os.PathLike[str]) -> ModelFile:
    source, table = _read(locate(name), str(name))
    claims = table.get("claim", [])
    model = _build(*_inherited(source, table, depth=0))
    return ModelFile(model, source, [claims] if isinstance(claims, dict) else source.typed(table, "claim", list, "..."))


def _read(path: Path, name: str) -> tuple[Source, dict[str, Any]]:
    source = Source(read_text(path), name, path.parent)
    if path.suffix.lower() != ".toml" and not re.search(r"^\s*(equations|model)\s*=\s*[\"'“‘\[]", source.text, re.M):
        return source, {"equations": source.text}
    try:
        table = read_toml(source)
    except InputError:
        if re.search(r"equations|model|^\s*\[", source.text, re.M | re.I):
            raise
        return source, {"equations": source.text}
    source.check_keys(table, KEYS, "A model file")
    if table.get("format", FORMAT) != FORMAT:
        raise source.error(f"This symhost reads format {FORMAT}, not {table['format']}. Upgrade symhost.", "format")
    return source, table


def _inherited(source: Source, table: dict[str, Any], depth: int) -> tuple[Source, dict[str, Any], Source]:
    """The table with what `model = ...` brings, and the source that holds its equations."""
    if ("model" in table) == ("equations" in table):
        raise source.error("A model file needs either 'equations' or 'model', above the first [table].", "equations")
    if "equations" in table:
        return source, table, source
    if depth > 10:
        raise source.error("Model files refer to each other in a circle. Put the equations in one.", "model")
    name = source.typed(table, "model", str, '"other.toml"')
    _, parent, origin = _inherited(*_read(locate(name, source.folder), name), depth + 1)
    merged = parent | table
    for key in ("assume", "signed"):
        merged[key] = origin.typed(parent, key, list, "[...]") + source.typed(table, key, list, "[...]")
    merged["start"] = origin.typed(parent, "start", dict, "{...}") | source.typed(table, "start", dict, "{...}")
    older, newer = _parameters(origin, parent), _parameters(source, table)
    merged["parameters"] = {name: older.get(name, {}) | newer.get(name, {}) for name in older | newer}
    return source, merged, origin


def _parameters(source: Source, table: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for key, entry in source.typed(table, "parameters", dict, "{ r = 2 }").items():
        if key in KEYS and key != "model" and isinstance(entry, list):
            raise source.error(f"'{key}' stands below [parameters], so TOML takes it for one. Move it above.", key)
        if name_of(key) in entries:
            raise source.error(f"'{name_of(key)}' is given twice. Keep one.", key)
        entries[name_of(key)] = entry if isinstance(entry, dict) else {"value": entry}
        source.check_keys(entries[name_of(key)], ("value", "range", "about"), f"The parameter {key}")
    return entries


def read_number(value: Any, what: str, source: Source = Source(), key: str = "") -> sp.Expr:  # noqa: B008
    """A number, or a constant formula such as 'log(15)/28'."""
    try:
        return exact(value, what)
    except InputError as error:
        if not isinstance(value, str) or "limit" in str(error):
            raise source.error(str(error), key) from None
        if re.fullmatch(r"\s*-?\d+,\d+\s*", value):
            raise source.error(f"{what}, {value}, has a comma. Write a decimal point.", key) from None
        try:
            return exact(read_expression(value, Vocabulary(closed=True)), what)
        except InputError:
            raise source.error(str(error), key) from None


def _build(source: Source, table: Mapping[str, Any], origin: Source) -> Model:
    entries = _parameters(source, table)
    text = table["equations"]
    if isinstance(text, list) and all(isinstance(line, str) for line in text):
        text = "\n".join(text)
    kind = source.typed(table, "kind", str, '"map"')
    if kind not in ("", "map", "ode", "dde"):
        raise source.error(f"There is no kind '{kind}'. {suggestion(kind, ['map', 'ode', 'dde'])}", "kind")
    functions = map(name_of, source.typed(table, "functions", list, '["f"]'))
    block = origin.read(text, partial(read_block, parameters=entries, functions=functions, kind=kind), "equations")
    names = replace(block.vocabulary, at_equilibrium=True, seen_alone=set())
    names.symbols = names.symbols | {
        s.name for e in (block.equations | block.definitions).values() for s in e.free_symbols
    }
    assume = block.assume + [
        item if isinstance(item, sp.Basic) else source.read(item, partial(read_condition, vocabulary=names), "assume")
        for item in source.typed(table, "assume", list, '["alpha <= 1"]')
    ]
    bare = {star(name): sp.Symbol(name, real=True) for name in names.timed}
    links = [link for item in assume for link in sp.And.make_args(item)]
    values = {
        name: read_number(entry["value"], f"The value of {name}", source, name) if "value" in entry else None
        for name, entry in entries.items()
    }
    start = source.typed(table, "start", dict, "{ N = 20 }")
    period = table.get("generation_time")
    arguments: dict[str, Any] = {
        "assume": [substitute(link, bare) if link.is_Relational else link for link in links],
        "ranges": {name: entry["range"] for name, entry in entries.items() if "range" in entry},
        "about": {name: str(entry["about"]) for name, entry in entries.items() if "about" in entry},
        "start": block.start
        | {name: read_number(v, f"The start of {name}", source, name) for name, v in start.items()},
        "signed": source.typed(table, "signed", list, '["x"]'),
        "generation_time": period
        and source.read(period, partial(read_expression, vocabulary=names), "generation_time"),
        "title": source.typed(table, "title", str, '"..."'),
        "source": source.typed(table, "source", str, '"..."'),
    }
    given = values | {name: value for name, value in block.values.items() if values.get(name) is None}
    try:
        model = Model(
            block.equations,
            given,
            definitions=block.definitions,
            indices=names.indices,
            _own_symbols=False,
            **arguments,
        )
    except InputError as error:
        culprit = re.search(r"'(\w+)'|(?:equation for|range of) (\w+)", str(error))
        raise source.error(str(error), (culprit[1] or culprit[2]) if culprit else "") from None
    if kind and (kind == "map") != (model.kind == "map"):
        raise source.error(f"The kind is given as {kind}, but the equations are of kind {model.kind}.", "kind")
    return model


def parse(
    equations: str,
    parameters: Mapping[Any, Any] | None = None,
    *,
    assume: Iterable[Any] | str = (),
    functions: Iterable[str] | str = (),
    **keys: Any,
) -> Model:
    r"""A model from equations in plain text or LaTeX. The arguments are the keys of a model file.

    >>> parse(r"N_{t+1} = rN_t(1 - N_{t-1})", {"r": 1.9}).equations
    {N(t + 1): r*(1 - N(t - 1))*N(t)}
    """
    source = Source()
    source.check_keys(keys, ("title", "source", "kind", "signed", "generation_time", "start"), "parse()")
    entries: dict[str, Any] = {name: {} if value is None else value for name, value in ByName(parameters or {}).items()}
    lists = {key: [v] if isinstance(v, str) else list(v) for key, v in (("assume", assume), ("functions", functions))}
    return _build(source, {"equations": equations, "parameters": entries, **lists, **keys}, source)
