"""Derivations and reports, in each format."""

import re
from pathlib import Path
from xml.etree import ElementTree

import outside
import pytest
import z3

import symhost as sh
from symhost.report.formats.pdf import compile_tex

DERIVATIONS = Path(__file__).parent.parent / "derivations"
HOSTILE = r"100% <script>alert(1)</script> \input{secret} $x_1 & #2 ~^ Ménu"


def fits(source, pages=8):
    log = compile_tex(source)[1].replace("\n", "")
    return "Overfull" not in log and int(re.search(r"\((\d+) pages?,", log)[1]) <= pages


def without_conditions(source):
    """Which conditions always hold is z3's word, and each of its releases settles other ones."""
    start = r"The (Jury|Routh-Hurwitz|Hayes) conditions|The equilibrium is (never )?stable"
    return re.sub(rf"\s*({start}).*?(?=\\(sub)?section|\\par\\endgroup)", "", source, flags=re.S)


@pytest.mark.parametrize("name", sh.models())
def test_no_derivation_is_stale(name):
    new, stored = sh.derive(sh.load(name)).latex(), (DERIVATIONS / f"{name}.tex").read_text()
    if z3.get_version_string() != (DERIVATIONS / "z3-version.txt").read_text().strip():
        new, stored = without_conditions(new), without_conditions(stored)
    assert new == stored, "Run: python docs/rebuild derivations"


@pytest.mark.parametrize("name", sh.models())
def test_each_derivation_compiles_within_its_margins(name, needs):
    needs("pdflatex")
    assert fits((DERIVATIONS / f"{name}.tex").read_text())


@pytest.mark.parametrize("name", [*outside.MAPS, *outside.FLOWS])
def test_so_do_those_of_other_models(name, needs):
    needs("pdflatex")
    assert fits(sh.derive((outside.MAPS | outside.FLOWS)[name].model).latex(), pages=16)


def test_a_fragment_with_a_table_needs_only_amsmath(needs):
    needs("pdflatex")
    fragment = sh.derive(sh.load("corley2004-regulator"), table=True).latex(fragment=True)
    assert "Jury's table" in fragment and fits(
        rf"\documentclass{{article}}\usepackage{{amsmath}}\begin{{document}}{fragment}\end{{document}}"
    )


@pytest.fixture(scope="module")
def hostile():
    model = sh.parse("N[t+1] = r*N[t]*(1 - N[t])", {"r": {"value": 2, "about": HOSTILE}}, title=HOSTILE, source=HOSTILE)
    return [sh.derive(model), sh.verify(model, {"label": HOSTILE, "about": HOSTILE, "stable_if": "r < 4"})]


def test_users_text_stays_text_in_latex(hostile, needs, tmp_path):
    needs("pdflatex")
    for result in [*hostile, sh.verify(["corley2004-conformer", "zeegers"])]:
        result.save(tmp_path / "out.tex")
        assert r"\input" not in (source := (tmp_path / "out.tex").read_text()) and fits(source)


def test_html_is_self_contained_and_keeps_text_as_text(hostile, tmp_path):
    for result in hostile:
        result.save(tmp_path / "out.html")
        page = (tmp_path / "out.html").read_text(encoding="utf-8")
        body = ElementTree.fromstring(page[page.index("<body>") : page.index("</html>")])
        assert HOSTILE in "".join(body.itertext()) and body.find(".//math") is not None
        assert "<script" not in page + result._repr_markdown_() and "http" not in page
