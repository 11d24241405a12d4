"""TOML as people type it, and the way back from a value to its line and column."""

import re
import tomllib
from collections.abc import Callable, Collection, Mapping
from dataclasses import dataclass
from pathlib import Path
from typing import Any, TypeVar

from symhost.language.escapes import escape_in_toml, refuse_false_breaks
from symhost.language.text import pointed
from symhost.support.errors import InputError, TextError, suggestion

T = TypeVar("T")

_STRING = r"'''.*?'''|\"\"\"(?:[^\\]|\\.)*?\"\"\"|'[^'\n]*'|\"(?:[^\"\\\n]|\\.)*\"|#[^\n]*"
_REPAIRS: list[tuple[str, str | Callable[[re.Match[str]], str]]] = [
    (r"[\u00a0\u2007\u2009\u202f]", " "),
    (r"[\u200b\ufeff]", ""),
    (r"(?<![\w\"'.\\{}-])(?=[\w\\{}]*[^\x00-\x7f]|\\)([\w\\]+(?:\{\w+\})?)(?=\s*=)", r"'\1'"),  # a Greek key
    (
        r"(?<=[=\[, ])([-+−–]?[\d.]+ ?/ ?[\d.]+|[-+]?\.\d+|[-+]?\d+\.(?![\d.])|[−–][\d.]+|[\d.]+[eE][−–]\d+|∞|"
        r"Inf)(?=\s*(?:[,\]}\n]|$))",
        r'"\1"',
    ),
]


@dataclass(frozen=True)
class Source:
    """A file's text and name. Without a text, errors point into the formula itself."""

    text: str = ""
    name: str = ""
    folder: Path = Path()

    def error(self, message: str, near: str = "") -> InputError:
        """An error at the key or text `near`."""
        found = near and (
            re.search(rf"(?<![\w-]){re.escape(near)}[\"']?\s*[=\]]", self.text) or re.search(re.escape(near), self.text)
        )
        if found:
            return InputError(pointed(self.text, found.start(), message, self.name))
        return InputError(f"{self.name}: {message}" if self.name else message)

    def read(self, formula: Any, reader: Callable[[str], T], key: str = "") -> T:
        """Apply a reader to a formula from this source, and place any error."""
        if not isinstance(formula, str | int | float) or isinstance(formula, bool):
            raise self.error(f"'{key}' needs a formula in quotes.", key)
        formula = str(formula)
        try:
            if not self.text:
                refuse_false_breaks(formula)
            return reader(formula)
        except TextError as error:
            quoted = re.search(rf"[\"']\n?({re.escape(formula)})[\"']", self.text)
            begin = quoted.start(1) if quoted else self.text.find(formula)
            if begin >= 0 and self.text:
                raise InputError(pointed(self.text, begin + error.offset, str(error), self.name)) from None
            inside = pointed(formula, error.offset, str(error), f"in '{key}'" if key else "")
            raise InputError(f"{self.name}, {inside}" if self.name else inside) from None

    def check_keys(self, table: Mapping[str, Any], allowed: Collection[str], what: str) -> None:
        for key in table:
            if key not in allowed:
                raise self.error(f"{what} has no key '{key}'. {suggestion(key, allowed)}", key)

    def typed(self, table: Mapping[str, Any], key: str, kind: type[T], example: str) -> T:
        """The value of an optional key, or an empty one. One string counts as a list of one."""
        value = table.get(key, kind())
        if kind is list and isinstance(value, str):
            value = [value]
        if not isinstance(value, kind):
            raise self.error(f"'{key}' should look like {key} = {example}.", key)
        return value


def read_toml(source: Source) -> dict[str, Any]:
    """The tables of a file, with decimals kept as text so that they stay exact."""
    text = source.text
    straight = text.translate(str.maketrans("“”„‘’", '"""\'\''))
    for attempt, quoted in ((text, text), (_repaired(text), text), (_repaired(straight), straight)):
        _refuse_escapes(quoted, source.name)
        try:
            return tomllib.loads(attempt, parse_float=str)
        except (ValueError, RecursionError) as error:
            failure = str(error)
    place = re.search(r" \(at line (\d+), column (\d+)\)", failure)
    if not place:
        raise source.error(f"This is not valid TOML: {failure}. Check that every quote and bracket is closed.")
    lines = text.split("\n")
    line = lines[min(int(place[1]), len(lines)) - 1]
    remedy = (
        "Write a decimal point, as in 0.5." if re.search(r"=\s*-?\d+,\d", line) else "Text and formulas go in quotes."
    )
    if "overwrite" in failure or "twice" in failure:
        remedy = "Give each key once."
    spot = sum(len(before) + 1 for before in lines[: int(place[1]) - 1]) + min(int(place[2]) - 1, len(line))
    raise InputError(pointed(text, spot, f"This is not valid TOML: {failure[: place.start()]}. {remedy}", source.name))


def _refuse_escapes(text: str, name: str) -> None:
    for string in re.finditer(_STRING, text, re.DOTALL):
        if string[0][0] == '"' and (place := escape_in_toml(string[0])) is not None:
            message = "A backslash is an escape inside \"double quotes\". Put LaTeX in 'single quotes'."
            raise InputError(pointed(text, string.start() + place, message, name))


def _repaired(text: str) -> str:
    """Quote what TOML needs quoted and people leave bare: 1/3, .5 and Greek keys. Lines keep their numbers."""
    parts = re.split(f"({_STRING})", text, flags=re.DOTALL)
    for j in range(0, len(parts), 2):
        for pattern, replacement in _REPAIRS:
            parts[j] = re.sub(pattern, replacement, parts[j])
    return "".join(parts)
