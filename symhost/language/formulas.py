"""Single expressions, conditions and matrices, read with the names of a model."""

from collections.abc import Sequence

import sympy as sp
from lark import Token

from symhost.language.grammar import offset, split_at
from symhost.language.lexer import tokenise
from symhost.language.reader import Reader
from symhost.language.vocabulary import Vocabulary
from symhost.model.model import Model
from symhost.support.errors import TextError


def vocabulary_of(model: Model) -> Vocabulary:
    """The names of a finished model. A bare state then means its value at the equilibrium."""
    helpers = model._expansion.helpers.bodies
    timed = {name for name, (slots, _) in helpers.items() if [slot.name for slot in slots] == ["t"]}
    return Vocabulary(
        timed={*model.states, *model._compact.states, *timed},
        symbols={*model.parameters, *model.values, *(name for name, (slots, _) in helpers.items() if not slots)},
        functions={*model._system.functions, *(name for name, (slots, _) in helpers.items() if slots)} - timed,
        indices={name: (first, last) for name, first, last in model._declaration.indices},
        closed=True,
        at_equilibrium=True,
    )


def _tokens(text: str, vocabulary: Vocabulary) -> list[Token]:
    tokens = [token for token in tokenise(text, vocabulary.split, vocabulary.known) if token.type != "SOFT"]
    while tokens and tokens[-1].type in ("COMMA", "BREAK"):
        tokens.pop()
    return tokens


def read_expression(text: str, vocabulary: Vocabulary) -> sp.Expr:
    """An expression. A leading `P^* =` is allowed, and ignored."""
    sides = split_at(tokens := _tokens(text, vocabulary), "RELATION")
    named = len(sides) == 2 and len(sides[0]) <= 3 and tokens[len(sides[0])] == "="
    return Reader(vocabulary).expression(sides[1] if named else tokens)


def read_condition(text: str, vocabulary: Vocabulary) -> sp.Basic:
    """Comparisons joined by `and`, commas and `or`."""
    options: list[list[Token]] = [[]]
    for token in _tokens(text, vocabulary):
        if token.type == "BREAK" and token == "or":
            options.append([])
        else:
            options[-1].append(token)
    reader = Reader(vocabulary)
    return sp.Or(*(
        sp.And(*(link for part in split_at(option, "BREAK", "COMMA") for link in reader.condition(part)))
        for option in options
    ))  # fmt: skip


def read_matrix(text: str, vocabulary: Vocabulary) -> list[list[sp.Expr]]:
    """The rows of a LaTeX matrix or of [[a, b], [c, d]]. They may differ in length."""
    tokens = split_at(_tokens(text, vocabulary), "RELATION")[-1]
    kinds = [token.type for token in tokens]
    reader = Reader(vocabulary)
    if "BEGIN" not in kinds:
        if [token.value for token in tokens[:2]] not in (["[", "["], ["{", "{"], ["(", "("]) or kinds[-2:] != [
            "CLOSE"
        ] * 2:
            return [[reader.expression(tokens)]]
        rows = [split_at(row[1:-1], "COMMA") for row in split_at(tokens[1:-1], "COMMA")]
        return [[reader.expression(cell, offset(tokens[0])) for cell in row] for row in rows]
    begin = kinds.index("BEGIN")
    if "END" not in kinds[begin:]:
        raise TextError("This matrix has no \\end.", offset(tokens[begin]))
    end = kinds.index("END", begin)
    bracketed = kinds[begin - 1 : begin] == ["OPEN"] and kinds[end + 1 : end + 2] == ["CLOSE"]
    before, after = tokens[: begin - bracketed], tokens[end + 1 + bracketed :]
    if after:
        raise TextError("Something follows the matrix. Give the matrix alone.", offset(after[0]))
    scale = reader.expression([*before, Token("NUMBER", "1", 0)] if _ends_open(before) else before) if before else 1
    cells = [split_at(row, "CELL") for row in split_at(tokens[begin + 1 : end], "ROW") if row]
    return [[scale * reader.expression(cell, offset(tokens[begin])) for cell in row] for row in cells]


def _ends_open(tokens: Sequence[Token]) -> bool:
    return tokens[-1].type in ("SIGN", "TIMES")
