"""The grammar: brackets, sums and relations. What the items of a product mean depends on the model's names."""

from collections.abc import Iterator, Sequence
from functools import cache
from typing import Any, TypeVar

from lark import Lark, Token, Tree, UnexpectedToken
from lark.lexer import Lexer

from symhost.language.tokens import Piece
from symhost.language.vocabulary import BUILT_IN
from symhost.support.errors import TextError
from symhost.support.limits import LIMITS

T = TypeVar("T", bound=Token)

GRAMMAR = """
relation: sum (RELATION sum)*
sum: SIGN* product (SIGN+ product)*
product: _item+ (TIMES SIGN* _item+)*
_item: NUMBER | NAME | SUB | UNDER | CARET | PRIME | STAR | FRAC | ROOT | SUM | INT | group
group: OPEN (relation (COMMA relation)*)? CLOSE

%declare RELATION SIGN TIMES NUMBER NAME SUB UNDER CARET PRIME STAR FRAC ROOT SUM INT OPEN CLOSE COMMA
"""


class _Given(Lexer):
    def __init__(self, configuration: Any) -> None:
        pass

    def lex(self, tokens: Any) -> Iterator[Token]:  # type: ignore[override]
        yield from tokens


@cache
def _parser() -> Lark:
    return Lark(GRAMMAR, start="relation", parser="lalr", lexer=_Given)


def parse_tokens(tokens: Sequence[Token], where: int = 0) -> Tree:
    """The tree of one formula. `where` is the offset to blame if there is none."""
    if not tokens:
        raise TextError("A formula is missing here.", where)
    if offset(tokens[-1]) - offset(tokens[0]) > LIMITS["length of a formula in characters"]:
        limit = LIMITS["length of a formula in characters"]
        raise TextError(f"This formula is past the limit of {limit:,} characters. Use helpers.", offset(tokens[0]))
    try:
        return _parser().parse(list(tokens))
    except UnexpectedToken as error:
        if error.token.type == "$END":
            raise TextError(f"The formula ends after '{tokens[-1]}'. Complete it.", offset(tokens[-1])) from None
        if error.token.type == "DOT":
            message = "A derivative must stand alone on the left. Put its formula here."
            raise TextError(message, offset(error.token)) from None
        shown = f"'{error.token}'" if error.token.value.strip() else "A matrix or a line break"
        raise TextError(f"{shown} is not expected here. Is something missing before it?", offset(error.token)) from None


def offset(item: Token | Tree) -> int:
    while isinstance(item, Tree):
        item = item.children[0]
    return item.start_pos or 0


def split_at(tokens: Sequence[T], *kinds: str) -> list[list[T]]:
    """The runs between the tokens of the given kinds that stand outside all brackets."""
    parts: list[list[T]] = [[]]
    depth = 0
    for token in tokens:
        depth += (token.type == "OPEN") - (token.type == "CLOSE")
        if depth == 0 and token.type in kinds:
            parts.append([])
        else:
            parts[-1].append(token)
    return parts


def statements(tokens: Sequence[Piece]) -> list[list[Piece]]:
    """One token list for each statement, with continued lines joined and equation numbers dropped."""
    for token in tokens:
        if token.type == "BREAK" and token == "or":
            raise TextError(
                "Everything among the equations holds at once, so 'or' has no place. Keep one case.", offset(token)
            )
    found: list[list[Piece]] = []
    plain_breaks = {offset(a) for a, b in zip(tokens[1:], tokens, strict=False) if b.type == "SOFT" and b == "\n"}
    for part in split_at([t for t in tokens if t.type != "CELL"], "SOFT", "BREAK", "COMMA", "BEGIN", "END", "ROW"):
        part = _without_number(part, found[-1] if found else [])
        if not part:
            continue
        states_something = len(split_at(part, "RELATION")) > 1
        continues = found and (
            part[0].type in ("RELATION", "TIMES", "DOTS")
            or found[-1][-1].type in ("RELATION", "TIMES", "SIGN", "CARET", "DOTS")
            or (not states_something and (part[0].type == "SIGN" or offset(part[0]) not in plain_breaks))
        )
        if continues and not _is_new_left_side(part, tokens):
            found[-1] += part
        else:
            found.append(part)
    return found


def _is_new_left_side(part: Sequence[Token], tokens: Sequence[Token]) -> bool:
    """Whether a run without a relation is followed, after layout alone, by the relation that it belongs to."""
    if any(token.type == "RELATION" for token in part) or part[0].type == "SIGN":
        return False
    later = (t for t in tokens if offset(t) > offset(part[-1]) and t.type not in ("SOFT", "CELL"))
    return next(later, Token("END", "")).type == "RELATION"


def _without_number(part: list[Piece], before: list[Piece]) -> list[Piece]:
    if [t.type for t in part[-3:]] != ["OPEN", "NUMBER", "CLOSE"] or part[-3] != "(" or part[-2].startswith(("0", ".")):
        return part
    if len(part) == 3:
        return part if before and before[-1].type in ("RELATION", "TIMES", "SIGN") else []
    previous = part[-4]
    is_function = previous.lower() in BUILT_IN or (len(part) > 4 and part[-5] == "log")
    if previous.type not in ("CLOSE", "SUB", "NUMBER", "NAME") or is_function:
        return part
    gap = offset(part[-3]) - offset(previous) - len(previous)
    slack = 8 if previous.type == "NAME" and previous.latex else 2  # a command is longer than its token
    if gap > (0 if previous.type == "CLOSE" and previous != "}" else slack):
        return part[:-3]
    if gap > 0 and previous.type != "NAME":  # after a name, the reader knows whether this is a call
        raise TextError(number_or_factor(part[-2]), offset(part[-3]))
    return part


def number_or_factor(number: str) -> str:
    return f"'({number})' is ambiguous. Remove it if it is the number of the equation; for a factor write *{number}."
