"""Formulas reach the reader of Markdown and HTML as they were written."""

import base64
import io
import re
from xml.etree import ElementTree

import pytest
import sympy as sp
from fontTools.ttLib import TTFont
from markdown_it import MarkdownIt

import symhost as sh
from symhost.report.document import Document
from symhost.report.formats import html, markdown

x, k, lam, long = sp.symbols("x_1 k lambda ND", positive=True)


@pytest.fixture(scope="module")
def sample():
    document = Document("Sample")
    document.say("Inline ", long * x, " and ", sp.Piecewise((k, x > 1), (0, True)), ".")
    document.matrix("J", [[x / k, sp.sqrt(lam)], [k**2, sp.S.Zero]])
    document.table(["Size"], [[sp.Abs(x - k) * long]])
    return document


def test_markdown_leaves_the_backslashes_of_a_file_alone(sample):
    tokens = MarkdownIt().enable("table").parse(markdown.render(sample))
    (fence,) = [token for token in tokens if token.type == "fence"]
    assert fence.info == "math" and r"\\[1ex] k^{2} & 0" in fence.content
    parts = [part for token in tokens for part in token.children or ()]
    product, cases, cell = [part.content for part in parts if part.type == "code_inline"]
    assert r"\," in product and r" \\ " in cases and r"\vert" in cell
    assert "".join(part.content for part in parts if part.type == "text") == "SampleInline $$ and $$.Size$$"


def test_a_notebook_gets_dollar_signs_and_a_file_fences(tmp_path):
    (model := sh.load("may1978")).save(tmp_path / "model.md")
    saved, shown = (tmp_path / "model.md").read_text(), model._repr_markdown_()
    assert "```math\n" in saved and "$$" not in saved and "$$\n" in shown and "`" not in shown


def formulas(page):
    return ElementTree.fromstring(page[page.index("<body>") : page.index("</html>")]).findall(".//math")


def parts(element):
    return ["".join(part.itertext()) for part in element]


def test_html_holds_each_formula(sample):
    product, _, matrix, _ = formulas(html.render(sample))
    assert parts(product.find(".//msub")) == ["x", "1"] and "".join(matrix.itertext()) == "J=(x1kλk20)"
    assert [parts(row) for row in matrix.iter("mtr")] == [["x1k", "λ"], ["k2", "0"]]
    assert [parts(matrix.find(f".//{tag}")) for tag in ("mfrac", "msqrt", "msup")] == [["x1", "k"], ["λ"], ["k", "2"]]


@pytest.mark.parametrize("name", ["may1978", "reeve1994-a"])
def test_html_brings_a_font_for_all_its_mathematics(name, tmp_path):
    sh.derive(sh.load(name)).save(tmp_path / "page.html")
    page = (tmp_path / "page.html").read_text(encoding="utf-8")
    family, data = re.search(r'font-family: (".*?"); src: url\(data:font/woff;base64,(.*?)\)', page).groups()
    font = TTFont(io.BytesIO(base64.b64decode(data)))
    glyphs, table = font.getBestCmap(), font["MATH"].table
    text = "".join(piece for formula in formulas(page) for piece in formula.itertext())
    assert f"math {{ font-family: {family}" in page and "\\" not in text
    assert set(map(ord, text + "√𝑎𝜆")) <= set(glyphs) and table.MathConstants.SubscriptShiftDown.Value > 0
    assert {glyphs[ord(c)] for c in "()√"} <= set(table.MathVariants.VertGlyphCoverage.glyphs)
