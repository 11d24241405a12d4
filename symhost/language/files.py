"""Model files, and `parse` for equations given as text."""

import os
import re
import warnings
from collections.abc import Collection, Iterable, Mapping
from dataclasses import dataclass, replace
from functools import partial
from itertools import chain
from pathlib import Path
from typing import Any

import sympy as sp

from symhost.language.encoding import read_text
from symhost.language.equations import Block, read_block
from symhost.language.formulas import read_condition, read_expression
from symhost.language.preparation import preamble_of, written_out
from symhost.language.toml import Source, read_toml
from symhost.language.vocabulary import Vocabulary
from symhost.model.assumptions import links_in, substitute
from symhost.model.model import Model
from symhost.model.names import by_name, refuse_repeats
from symhost.model.powers import with_numbers
from symhost.model.seasons import NO_EQUILIBRIA, repeating
from symhost.model.symbols import exact, star
from symhost.support.errors import InputError, suggestion

CATALOGUE = Path(__file__).parent.parent / "catalogue"
FORMAT = 1
KEYS = (
    "format", "title", "source", "about", "model", "equations", "kind", "functions", "assume", "signed",
    "conserve", "generation_time", "period", "parameters", "start", "history", "claim",
)  # fmt: skip

Layer = tuple[Source, Mapping[str, Any]]  # a file and its table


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


def open_file(name: str | os.PathLike[str]) -> ModelFile:
    source, table = _read(locate(name), str(name))
    claims = table.get("claim", [])
    model = _build(_layers(source, table, depth=0))
    return ModelFile(model, source, [claims] if isinstance(claims, dict) else source.typed(table, "claim", list, "..."))


def _unfenced(text: str) -> str:
    """Without the Markdown fence that it was copied with. Lines keep their numbers."""
    fenced = re.fullmatch(r"(\s*)(```+|~~~+)[^\n]*(\n.*\n)[ \t]*\2\s*", text, re.DOTALL)
    return fenced[1] + fenced[3] if fenced else text


def _read(path: Path, name: str) -> tuple[Source, dict[str, Any]]:
    source = Source(_unfenced(read_text(path)), name, path.parent)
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


def _layers(source: Source, table: dict[str, Any], depth: int) -> list[Layer]:
    """The file that holds the equations, then each that takes them over with `model = ...`."""
    if ("model" in table) == ("equations" in table):
        raise source.error("A model file needs either 'equations' or 'model', above the first [table].", "equations")
    if "equations" in table:
        return [(source, table)]
    if depth > 10:
        raise source.error("Model files refer to each other in a circle. Put the equations in one.", "model")
    name = source.typed(table, "model", str, '"other.toml"')
    return [*_layers(*_read(locate(name, source.folder), name), depth + 1), (source, table)]


def _parameters(source: Source, table: Mapping[str, Any]) -> dict[str, dict[str, Any]]:
    entries: dict[str, dict[str, Any]] = {}
    for key, entry in source.typed(table, "parameters", dict, "{ r = 2 }").items():
        if key in KEYS and key != "model" and isinstance(entry, list):
            raise source.error(f"'{key}' stands below [parameters], so TOML takes it for one. Move it above.", key)
        entries[key] = entry if isinstance(entry, dict) else {"value": entry}
        source.check_keys(entries[key], ("value", "range", "about"), f"The parameter {key}")
    return entries


def _by_name(source: Source, table: Mapping[str, Any], names: Collection[str]) -> dict[str, Any]:
    try:
        return by_name(table, names)
    except InputError as error:
        raise source.error(str(error), str(error).rpartition(" and as ")[2].removesuffix(". Keep one.")) from None


def _settings(layers: list[Layer], block: Block, names: Collection[str]) -> tuple[dict[str, Any], dict[str, sp.Expr]]:
    """The entry of each parameter, and the start. A table overrides the equations, and a later file an earlier one."""
    entries: dict[str, dict[str, Any]] = {}
    start = dict(block.start)
    for depth, (source, table) in enumerate(layers):
        for name, entry in _by_name(source, _parameters(source, table), names).items():
            entries[name] = entries.get(name, {}) | entry
            if isinstance(entry.get("value"), list | tuple):
                entries[name]["value"] = [read_number(x, f"A value of {name}", source, name) for x in entry["value"]]
            elif "value" in entry:
                entries[name]["value"] = read_number(entry["value"], f"The value of {name}", source, name)
                if depth == 0 and block.values.get(name, entries[name]["value"]) != entries[name]["value"]:
                    warnings.warn(
                        f"The value of {name} in the equations is replaced by that given for it.", stacklevel=2
                    )
        for name, value in _by_name(source, source.typed(table, "start", dict, "{ N = 20 }"), names).items():
            start[name] = read_number(value, f"The start of {name}", source, name)
            if depth == 0 and block.start.get(name, start[name]) != start[name]:
                warnings.warn(f"The start of {name} in the equations is replaced by that given for it.", stacklevel=2)
    return entries, start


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


def _with_plain_keys(table: Mapping[str, Any], preamble: str) -> dict[str, Any]:
    """The author's macros are in force in the names that a table gives."""

    def plain(key: object) -> object:
        return written_out(key, preamble) if isinstance(key, str) else key

    result = dict(table)
    for key in ("parameters", "start", "history", "signed", "functions"):
        if isinstance(given := table.get(key), dict):
            refuse_repeats((str(plain(name)), name) for name in given)
            result[key] = {plain(name): value for name, value in given.items()}
        elif isinstance(given, list):
            result[key] = list(map(plain, given))
    return result


def _start_in_numbers(start: Mapping[str, sp.Expr], given: dict[str, Any], used: Collection[str]) -> dict[str, sp.Expr]:
    """x(0) = x_0 gives a start if x_0 has a value, which leaves `given` unless the model uses it too."""
    numbers = {sp.Symbol(name, real=True): value for name, value in given.items() if isinstance(value, sp.Basic)}
    for name in {s.name for value in start.values() for s in value.free_symbols} - set(used):
        given.pop(name, None)
    return {name: with_numbers(value, numbers) for name, value in start.items() if value.free_symbols <= set(numbers)}


def _build(layers: list[Layer]) -> Model:
    text = layers[0][1]["equations"]
    if isinstance(text, list) and all(isinstance(line, str) for line in text):
        text = "\n".join(text)
    if isinstance(text, str) and (preamble := preamble_of(text)):
        layers = [(file, _with_plain_keys(layer, preamble)) for file, layer in layers]
    origin, source = layers[0][0], layers[-1][0]
    table = {key: value for _, layer in layers for key, value in layer.items()}
    for key, example in (("assume", '["alpha <= 1"]'), ("signed", '["x"]'), ("conserve", '["S + I + R = N"]')):
        table[key] = [item for file, layer in layers for item in file.typed(layer, key, list, example)]
    keys = [key for layer in layers for key in _parameters(*layer)]
    kind = source.typed(table, "kind", str, '"map"')
    if kind not in ("", "map", "ode", "dde"):
        raise source.error(f"There is no kind '{kind}'. {suggestion(kind, ['map', 'ode', 'dde'])}", "kind")
    functions = source.typed(table, "functions", list, '["f"]')
    lists = repeating({key: entry.get("value") for layer in layers for key, entry in _parameters(*layer).items()})
    reader = partial(read_block, parameters=keys, functions=functions, kind=kind, repeating=lists)
    block = origin.read(text, reader, "equations")
    names = replace(block.vocabulary, at_equilibrium=True, seen_alone=set(), faces=dict(block.vocabulary.faces))
    names.symbols = names.symbols | {
        s.name for e in (block.equations | block.definitions).values() for s in e.free_symbols
    }
    assume = block.assume + [
        item if isinstance(item, sp.Basic) else source.read(item, partial(read_condition, vocabulary=names), "assume")
        for item in table["assume"]
    ]
    bare = {star(name): sp.Symbol(name, real=True) for name in names.timed}
    links = [link for item in assume for link in links_in(item)]
    conserve = [
        item if isinstance(item, sp.Basic) else source.read(item, partial(read_condition, vocabulary=names), "conserve")
        for item in table["conserve"]
    ]
    totals = [link for item in conserve for link in links_in(item)]
    entries, start = _settings(layers, block, names.known)

    def formula(item: object, key: str) -> sp.Expr:
        if isinstance(item, sp.Basic):
            return item
        found = source.read(item, partial(read_expression, vocabulary=names), key)
        return found if "pi" in names.known else found.xreplace({sp.Symbol("pi", real=True): sp.pi})

    def past(item: object) -> sp.Expr | list[sp.Expr]:
        if isinstance(item, list | tuple):
            return [read_number(value, "A past value", source, "history") for value in item]
        return formula(item, "history")

    pasts = [
        _by_name(file, file.typed(layer, "history", dict, '{ N = "1 + t/10" }'), names.known) for file, layer in layers
    ]
    arguments: dict[str, Any] = {
        "assume": [substitute(link, bare) if link.is_Relational else link for link in links],
        "conserve": [substitute(link, bare) if link.is_Relational else link for link in totals],
        "ranges": {name: entry["range"] for name, entry in entries.items() if "range" in entry},
        "about": {name: str(entry["about"]) for name, entry in entries.items() if "about" in entry},
        "signed": table["signed"],
        **{key: formula(table[key], key) for key in ("generation_time", "period") if table.get(key) is not None},
        "history": {name: past(item) for layer in pasts for name, item in layer.items()},
        "title": source.typed(table, "title", str, '"..."'),
        "source": source.typed(table, "source", str, '"..."'),
    }
    given = {name: entry.get("value") for name, entry in entries.items()}
    given |= {name: value for name, value in block.values.items() if given.get(name) is None}
    formulas = [
        *block.equations.values(),
        *block.definitions.values(),
        *totals,
        *links,
        *chain(*names.indices.values()),
    ]
    arguments["start"] = _start_in_numbers(start, given, {s.name for e in formulas for s in e.free_symbols})
    try:
        model = Model(
            block.equations,
            given,
            definitions=block.definitions,
            indices=names.indices,
            _own_symbols=False,
            _preamble=names.preamble,
            _faces={name: face for name, face in block.vocabulary.faces.items() if name in names.known},
            **arguments,
        )
    except InputError as error:
        culprit = re.search(r"'(\w+)'|(?:equation for|range of) (\w+)|`(conserve)`", str(error))
        raise source.error(str(error), next(filter(None, culprit.groups())) if culprit else "") from None
    if kind and (kind == "map") != (model.kind == "map"):
        raise source.error(f"The kind is given as {kind}, but the equations are of kind {model.kind}.", "kind")
    return model


def model_of(table: Mapping[str, object]) -> Model:
    """From the table of a model file, for claims about its equilibria."""
    model = _build([(Source(str(table["equations"])), table)])
    if model._system.is_forced:
        raise InputError(NO_EQUILIBRIA)
    return model


def parse(
    equations: str,
    parameters: Mapping[Any, Any] | None = None,
    *,
    assume: Iterable[Any] | str = (),
    functions: Iterable[str] | str = (),
    conserve: Iterable[str | sp.Eq] | str = (),
    **keys: Any,
) -> Model:
    r"""A model from equations in plain text or LaTeX. The arguments are the keys of a model file.

    >>> parse(r"N_{t+1} = rN_t(1 - N_{t-1})", {"r": 1.9}).equations
    {N(t + 1): r*(1 - N(t - 1))*N(t)}
    """
    source = Source()
    source.check_keys(
        keys, ("title", "source", "kind", "signed", "generation_time", "period", "start", "history"), "parse()"
    )
    entries: dict[object, object] = {
        key: {} if value is None else value for key, value in dict(parameters or {}).items()
    }
    listed = {"assume": assume, "functions": functions, "conserve": conserve}
    lists = {key: [v] if isinstance(v, str | sp.Basic) else list(v) for key, v in listed.items()}
    return _build([(source, {"equations": equations, "parameters": entries, **lists, **keys})])
