"""A block of equations, read into the arguments of `Model`."""

import itertools
import re
from collections.abc import Collection, Iterable, Sequence
from dataclasses import dataclass, field, replace

import sympy as sp
from lark import Token
from sympy.core.function import AppliedUndef

from symhost.language.asides import without_asides
from symhost.language.chains import are_equal, unchained
from symhost.language.compounds import named_increments, with_increments, with_starred_states
from symhost.language.faces import faces_in, told_apart
from symhost.language.forms import NOW
from symhost.language.grammar import offset, split_at
from symhost.language.heads import Head, read_head, spelt, time_letter
from symhost.language.labels import with_labels
from symhost.language.left_sides import solved
from symhost.language.lexer import Splitter, tokens_of
from symhost.language.preparation import Prepared, preamble_of, prepared
from symhost.language.reader import Reader
from symhost.language.statements import statements
from symhost.language.tokens import Piece, mentions
from symhost.language.vocabulary import Vocabulary
from symhost.model.assumptions import substitute
from symhost.model.definitions import Definitions
from symhost.model.names import GREEK, find_name, parts_of, same_name
from symhost.model.seasons import WAVES
from symhost.model.symbols import at, name_of, star, t
from symhost.support.errors import InputError, TextError

Line = tuple[Head | None, list[Piece]]
_END = Piece("SOFT", "")


@dataclass
class Block:
    vocabulary: Vocabulary
    equations: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    definitions: dict[sp.Expr, sp.Expr] = field(default_factory=dict)
    values: dict[str, sp.Expr] = field(default_factory=dict)
    start: dict[str, sp.Expr] = field(default_factory=dict)
    assume: list[sp.Basic] = field(default_factory=list)


def read_block(
    text: str,
    parameters: Collection[str],
    functions: Collection[str],
    kind: str | None,
    repeating: Collection[str] = (),
) -> Block:
    """The left sides give the names, and the names decide how the right sides read."""
    with prepared(text) as formula:
        block = _read_block(formula, parameters, functions, kind, repeating)
    block.vocabulary.preamble = preamble_of(text)
    return block


def _read_block(
    formula: Prepared,
    parameters: Collection[str],
    functions: Collection[str],
    kind: str | None,
    repeating: Collection[str],
) -> Block:
    vocabulary = Vocabulary(symbols=set(map(name_of, parameters)), functions=set(map(name_of, functions)))
    tokens = _split_words(formula, vocabulary, kind)
    tokens = with_labels(with_starred_states(tokens, vocabulary.timed, vocabulary.time), vocabulary)
    tokens = told_apart(tokens, vocabulary.time)
    vocabulary = Vocabulary(faces=faces_in(tokens, vocabulary.time), seen_alone=vocabulary.seen_alone)
    lines = _settle(split_at(tokens, "SOFT")[:-1], vocabulary, kind)
    _refuse_repeats(lines)
    _note_names(lines, vocabulary)
    names = vocabulary.known | {name for name in vocabulary.faces if not same_name(name, vocabulary.known)}
    vocabulary.symbols |= {find_name(key, names) for key in parameters}
    vocabulary.repeating = {find_name(key, names) for key in repeating}
    vocabulary.functions |= {find_name(key, names) for key in functions}
    vocabulary.seen_alone |= _standing_alone(lines)
    block, reader = Block(vocabulary), Reader(vocabulary)
    for head, line in lines:
        if head and head.name in vocabulary.indices:
            if head.form != "name" or len(_sides(line)) > 2:
                raise TextError(f"'{head.name}' is an index. Give it one range, as in i = 1..n.", head.place)
            first, last = split_at(_sides(line)[1], "DOTS")[:2]
            first = first[:1] if all(token.type == "NUMBER" for token in first) else first
            vocabulary.indices[head.name] = reader.expression(first, head.place), reader.expression(last, head.place)
    timed = []
    for head, line in lines:
        if head is None:
            links = Reader(replace(vocabulary, at_equilibrium=True)).condition(line)
            block.assume += [substitute(link, {at(name): star(name) for name in vocabulary.timed}) for link in links]
        elif head.form in ("rate", "timed"):
            left, right = _sides(line)[:2]
            timed.append((head, solved(reader, head, left, reader.expression(right, offset(line[-1])))))
        elif head.name not in vocabulary.indices:
            _define(block, reader, head, _sides(line)[1], offset(line[-1]))
    _sort_timed(block, timed, reader.bare_states)
    _refuse_unequal_forms(block, lines)
    _refuse_invented_states(block, [head for head, _ in timed])
    _settle_pi(block)
    return block


def _settle_pi(block: Block) -> None:
    """Only inside an angle is it sure to be the constant. Elsewhere it is as often a rate of recruitment."""
    pi, tables = sp.Symbol("pi", real=True), (block.equations, block.definitions)
    whole = sp.Tuple(*block.equations.values(), *block.definitions.values())
    angles = whole.atoms(*WAVES)
    if "pi" not in block.vocabulary.known:
        if any(angle.xreplace(block.definitions).has(pi) for angle in angles):
            block.equations, block.definitions = ({k: v.xreplace({pi: sp.pi}) for k, v in d.items()} for d in tables)
    elif any(a.has(pi) and a.has(t) for a in angles) and whole.xreplace(dict.fromkeys(angles, sp.Dummy())).has(pi):
        raise InputError("'pi' is a parameter here, and also stands in the angle of a season. Rename the parameter.")


def _statements(formula: Prepared, split: Splitter, known: Collection[str], declared: set[str]) -> list[list[Piece]]:
    lines = statements(tokens_of(formula, split, known))
    names = {"Delta_t", *declared, *named_increments(lines)}
    return unchained(without_asides([with_increments(line, names) for line in lines]), declared)


def _split_words(formula: Prepared, vocabulary: Vocabulary, kind: str | None) -> list[Piece]:
    """The tokens, with an end after each statement. A first reading, of whole words, fills the vocabulary."""
    declared = vocabulary.known
    lines = _settle(_statements(formula, lambda word, *_: [word], declared, declared), vocabulary, kind)
    _note_names(lines, vocabulary)
    vocabulary.seen_alone = {word for word in _standing_alone(lines) if len(word) == 1} - {vocabulary.time}
    left_sides = {offset(token): head for head, line in lines if head for token in _own_tokens(head, line)}

    def split(word: str, following: str, latex: bool, place: int) -> list[str]:
        if (head := left_sides.get(place)) is None:
            return vocabulary.split(word, following, latex, place)
        is_differential = head.form == "rate" and word == "d" + head.name.partition("_")[0]
        return ["d", word[1:]] if is_differential else [word]

    return [token for line in _statements(formula, split, vocabulary.known, declared) for token in [*line, _END]]


def _own_tokens(head: Head, line: list[Piece]) -> list[Piece]:
    return line[slice(*head.span)] if head.span else _sides(line)[0]


def _refuse_unequal_forms(block: Block, lines: list[Line]) -> None:
    chains = [(head, sides[1:]) for head, line in lines if head and len(sides := _sides(line)) > 2]
    if not chains:
        return
    helpers, reader = Definitions(block.definitions), Reader(block.vocabulary)
    for head, sides in chains:
        message = (
            f"The forms that this chain gives for {head.name} are not seen to be equal. Keep the one that is meant, "
            "define the names in them, or put each equation on a line of its own."
        )
        first, *others = (helpers.write_out(reader.expression(side).xreplace({NOW: t})) for side in sides)
        for side, other in zip(sides[1:], others, strict=True):
            if not are_equal(first, other):
                raise TextError(message, offset(side[0]))


def _refuse_invented_states(block: Block, heads: list[Head]) -> None:
    """In `ax' = 1 - x`, `dlogN/dt = 1 - N` and `dx^n/dt = 1 - x`, what changes is not what was taken for the state."""
    bodies = [*block.equations.values(), *block.definitions.values()]
    used = {name_of(call) for body in bodies for call in body.atoms(AppliedUndef)}
    free = {symbol.name for body in bodies for symbol in body.free_symbols} - block.vocabulary.known
    for head in heads:
        prefixes = ["ln", "log"] if head.form == "rate" and not head.primed else ["ln", "log", head.name[0], *GREEK]
        inner = {head.name.removeprefix(prefix) for prefix in prefixes} | {re.sub(r"_sup_[^_]+", "", head.name)}
        if head.name not in used and (found := sorted(inner & free)):
            raise TextError(
                f"The left side is ambiguous: a state called {head.name}, or a formula in {found[0]}. Write a factor "
                f"with *, solve for {found[0]}, or declare {found[0]} as a parameter.",
                head.place,
            )


def _sides(statement: Sequence[Piece]) -> list[list[Piece]]:
    return split_at(statement, "RELATION")


def _head(statement: list[Piece]) -> Head | None:
    """None for an inequality."""
    sides = _sides(statement)
    if len(sides) == 1:
        raise TextError(
            "This line has no '='. If it continues the last, end that one with an operator.", offset(statement[0])
        )
    if statement[len(sides[0])] != "=":
        return None
    if len(sides) > 2 and not all(sides):
        second = statement[len(sides[0]) + len(sides[1]) + 1]
        raise TextError(f"There is a second '{second}' here. Put each equation on a line of its own.", offset(second))
    if not sides[0]:
        raise TextError("The left side is missing.", offset(statement[0]))
    return read_head(sides[0])


def _settle(lines: list[list[Piece]], vocabulary: Vocabulary, kind: str | None) -> list[Line]:
    """Find the time's letter, and with it which of the left sides are states."""
    text = " ".join("".join(f"_{w} " if w.type == "SUB" else w for w in line) for line in lines)
    heads = [_head(line) for line in lines]
    given = [head for head in heads if head]
    vocabulary.primed = any(head.primed for head in given)
    time = vocabulary.time = time_letter(lines, heads)
    continuous = any(head.form == "rate" for head in given) or kind in ("ode", "dde")
    discrete = (
        kind == "map" or any(head.form == "timed" for head in given) or bool(re.search(rf"[\[_]\{{?{time}\b", text))
    )
    settled: list[Head | None] = []
    for head in heads:
        if head and head.form == "prime":
            if not (continuous or discrete or f"({time}" in text):
                raise TextError(
                    f"{head.name}' is ambiguous: the next generation, or a derivative. Write {head.name}[t+1] or "
                    f'd{head.name}/dt, or set kind = "map" or kind = "ode".', head.place,
                )  # fmt: skip
            head = replace(head, form="timed" if discrete and not continuous else "rate", time=time, step=1)
        elif head and head.form == "name" and head.name.endswith(f"_{time}") and not continuous:
            head = replace(head, form="timed", name=head.name.rpartition("_")[0], time=time)
        elif head and head.form == "call" and head.arguments == (time,):
            head = replace(head, form="timed", time=time)
        if head and head.time and head.time != time:
            raise TextError(f"The time is called both {time} and {head.time}. Use one letter.", head.place)
        settled.append(head)
    return _with_timed_helpers(list(zip(settled, lines, strict=True)), time)


def _with_timed_helpers(lines: list[Line], time: str) -> list[Line]:
    """N = x + y is N(t) = x + y, if N is used at a time."""
    changing = {head.name for head, _ in lines if head and (head.form == "rate" or head.step > 0)}
    text = " ".join(spelt(side) for _, line in lines for side in _sides(line)[1:])
    timed = set(re.findall(rf"(?<!\w)(\w+?)(?:_?\({time}[-+)]|_{time}\b)", text))
    result = []
    for head, line in lines:
        is_timed = head and head.form == "name" and head.name in timed
        if head and is_timed and any(mention.name in changing for mention in mentions(line, time)):
            head = replace(head, form="timed", time=time)
        result.append((head, line))
    return result


def _refuse_repeats(lines: list[Line]) -> None:
    defined = set()
    for head in (head for head, _ in lines if head):
        if (key := (parts_of(head.name), head.arguments == ("0",))) in defined:
            raise TextError(f"'{head.name}' is defined twice. Keep one of the equations.", head.place)
        defined.add(key)


def _note_names(lines: list[Line], vocabulary: Vocabulary) -> None:
    for head, line in lines:
        if head is None or head.arguments == ("0",):
            continue
        if head.form == "name" and len(split_at(_sides(line)[1], "DOTS")) > 1:
            vocabulary.indices[head.name] = sp.S.One, sp.S.One
        elif head.form in ("rate", "timed"):
            vocabulary.timed.add(head.name)
        else:
            (vocabulary.functions if head.form == "call" else vocabulary.symbols).add(head.name)


def _standing_alone(lines: Iterable[Line]) -> set[str]:
    pairs = itertools.pairwise(token for _, line in lines for token in [*_sides(line)[-1], _END])
    attached = ("OPEN", "CARET", "SUB", "UNDER", "PRIME", "STAR")
    return {a.value for a, b in pairs if a.type == "NAME" and b.type not in attached}


def _define(block: Block, reader: Reader, head: Head, right: list[Piece], end: int) -> None:
    if head.arguments == ("0",):
        block.start[reader.vocabulary.resolve(head.name)] = reader.expression(right, end)
        return
    stems = [re.sub(rf"_?\(.*|_{reader.vocabulary.time}$", "", argument) for argument in head.arguments]
    if len(set(map(parts_of, stems))) < len(stems) or not all(stem.isidentifier() for stem in stems):
        raise TextError(f"The arguments of {head.name} must be different names.", head.place)
    reader.bound = {stem: stem != argument for stem, argument in zip(stems, head.arguments, strict=True)}
    body = reader.expression(right, end)
    reader.bound = {}
    if head.form == "call":
        block.definitions[sp.Function(head.name)(*sp.symbols(stems, real=True))] = body
    elif body.is_Rational or body is sp.oo:
        block.values[head.name] = body
    else:
        block.definitions[sp.Symbol(head.name, real=True)] = body


def _sort_timed(block: Block, timed: list[tuple[Head, sp.Expr]], bare: Sequence[Token]) -> None:
    """Tell states from helpers such as S(t), and give each bare state its time."""
    continuous = any(head.form == "rate" for head, _ in timed)
    step = max((head.step for head, _ in timed), default=0)
    now = t if continuous else t + step - 1
    bodies = [body for _, body in timed] + list(block.definitions.values())
    times = {f.args[0] for e in bodies for f in e.atoms(AppliedUndef) if block.vocabulary.is_timed(name_of(f))}
    if bare and not continuous and any((time - now).is_negative for time in times):
        raise TextError(
            f"'{bare[0]}' needs its time, since the model has lags. Write {bare[0]}[t] or {bare[0]}[t-1].",
            offset(bare[0]),
        )
    block.definitions = {left: right.xreplace({NOW: now}) for left, right in block.definitions.items()}
    for head, body in timed:
        body = body.xreplace({NOW: now})
        left = at(head.name, t + head.step)
        same_time = [
            f.args[0] == left.args[0] for f in body.atoms(AppliedUndef) if block.vocabulary.is_timed(name_of(f))
        ]
        if head.form == "rate":
            block.equations[at(head.name).diff(t)] = body
        elif (
            head.step == 0
            and not body.has(left.func)
            and (continuous or (any(same_time) and (step > 0 or all(same_time))))
        ):
            block.definitions[left] = body
        elif continuous:
            raise TextError(
                "The model mixes difference and differential equations. Write all of them one way.", head.place
            )
        else:
            block.equations[left] = body
    for name in [name for name in block.values if name.removesuffix("_0") in block.vocabulary.timed]:
        if not any(body.has(sp.Symbol(name, real=True)) for body in bodies):
            state, value = name.removesuffix("_0"), block.values.pop(name)
            if block.start.setdefault(state, value) != value:
                raise TextError(f"The start of {state} is given twice, as {state}(0) and as {name}. Keep one.")
    if not block.equations:
        raise TextError("There is no equation for a state. Add one such as N[t+1] = ... or dN/dt = ....")
