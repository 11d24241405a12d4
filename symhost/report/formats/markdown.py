"""Markdown with mathematics between dollar signs, as notebooks and code hosts show it."""

import re

from symhost.report.document import Block, Display, Document, Heading, Paragraph, Text
from symhost.report.formats.latex import aligned


def render(document: Document, top: int = 1) -> str:
    """`top` is the level of the title."""
    title = [f"{'#' * top} {_inline([document.title])}"] if document.title else []
    return "\n\n".join(title + [_block(block, top) for block in document.blocks]) + "\n"


def _escape(text: str) -> str:
    text = re.sub(r"[\\`*_\[\]$|#~]", r"\\\g<0>", re.sub(r"\s+", " ", text))
    return text.replace("&", "&amp;").replace("<", "&lt;").replace(">", "&gt;")


def _inline(text: Text) -> str:
    return "".join(_escape(p) if isinstance(p, str) else f"${_safe(p.latex(inline=True))}$" for p in text)


def _safe(tex: str) -> str:
    """Without the characters that Markdown takes for HTML, emphasis or a table."""
    return tex.replace("<", r"\lt ").replace(">", r"\gt ").replace("|", r"\vert ").replace("*", r"\ast")


def _block(block: Block, top: int) -> str:
    if isinstance(block, Heading):
        return f"{'#' * (top + block.level)} {_inline([block.text])}"
    if isinstance(block, Paragraph):
        return _inline(block.text)
    if isinstance(block, Display):
        return f"$$\n\\begin{{aligned}}\n{_safe(aligned(block))}\n\\end{{aligned}}\n$$"
    rows = [[_inline([cell]) for cell in row] for row in (block.header, *block.rows)]
    rows.insert(1, ["---"] * len(block.header))
    return "\n".join(f"| {' | '.join(row)} |" for row in rows)
