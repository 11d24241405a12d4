"""Looking into parse trees."""

from collections import deque
from typing import Any

from lark import Token, Tree

Items = deque[Any]


def next_is(items: Items, *kinds: str) -> bool:
    return bool(items) and (items[0].data if isinstance(items[0], Tree) else items[0].type) in kinds


def entries(group: Tree) -> list[Tree]:
    """The comma-separated parts of a group. Braces around a lone group, as sympy writes them, do not count."""
    parts = [child for child in group.children if isinstance(child, Tree)]
    inner = lone_item(parts[0]) if len(parts) == 1 and group.children[0] == "{" else None
    return entries(inner) if isinstance(inner, Tree) and inner.children[0] != "|" else parts


def lone_item(node: Any) -> Any:
    while isinstance(node, Tree) and node.data != "group" and len(node.children) == 1:
        node = node.children[0]
    return node if not isinstance(node, Tree) or node.data == "group" else None


def words_in(node: Any) -> list[Token]:
    return list(node.scan_values(lambda _: True)) if isinstance(node, Tree) else [node]
