"""Formulas in LaTeX. One that is too wide is written in a form that can be broken, with marks where."""

import itertools
import re
from collections.abc import Iterator
from typing import Any

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.model.names import ACCENTS, FONTS, GREEK, ITALIC, SIGNS, STAR_LABEL, VARIANT, parts_of, with_face
from symhost.model.symbols import gamma_quantile, name_of, partials, unprimed
from symhost.report.formulas.escape import escape
from symhost.report.formulas.order import Notation
from symhost.report.formulas.plain import Plain

LINE = 33.0  # ems; the text of LaTeX's default article is 34.5 wide
PIECE = 25.0  # the widest part that is kept whole
BEFORE_SIGN, BEFORE_FACTOR = "\x01", "\x02"

_OPERATORS = {
    ">=": r"\ge", "<=": r"\le", "!=": r"\ne", "~": r"\approx", "and": r"\text{ and }", "or": r"\text{ or }",
    ",": r",\quad",
}  # fmt: skip
_SHAPES = ("varepsilon", "vartheta", "varpi", "varrho", "varsigma", "varphi", "ell")  # those of plain LaTeX
_TOKEN = re.compile(r"\\[A-Za-z]+|\\.|\S")
_WIDTHS = (
    dict.fromkeys("+-", 1.23) | dict.fromkeys([*"=<>", r"\ge", r"\le", r"\ne", r"\approx", r"\times"], 1.34)
    | dict.fromkeys([*"()[],|'.ijlt", r"\left", r"\right"], 0.39) | dict.fromkeys([r"\bigl", r"\bigr", r"\,"], 0.17)
    | dict.fromkeys([r"\mathrm", r"\text", r"\operatorname", r"\hat", r"\bar"], 0.0)
    | dict.fromkeys([BEFORE_SIGN, BEFORE_FACTOR, *(rf"\{font}" for font in FONTS)], 0.0)
    | dict.fromkeys([r"\ln", r"\quad", r"\sqrt", r"\int", "m", "M", "W"], 1.1)
    | dict.fromkeys([rf"\{name}" for name in ("exp", "sin", "cos", "tan", "min", "max", "sum", "prod", "det")], 1.8)
    | dict.fromkeys([rf"\{name}" for name in ("sinh", "cosh", "tanh", "arctan")], 2.8)
)  # fmt: skip


def width(tex: str) -> float:
    """An estimate, in ems, that errs on the wide side."""
    return _group_width(iter(_TOKEN.findall(tex)))


def _group_width(tokens: Iterator[str], single: bool = False) -> float:
    total = 0.0
    for token in tokens:
        if token == "}":
            break
        if token == r"\frac":
            total += max(_group_width(tokens, True), _group_width(tokens, True)) + 0.3
        elif token in "^_":
            total += 0.78 * _group_width(tokens, True)
        else:
            total += _group_width(tokens) if token == "{" else _WIDTHS.get(token, 0.82 if token.isupper() else 0.57)
        if single:
            break
    return total


def unmarked(tex: str) -> str:
    return tex.replace(BEFORE_SIGN, "").replace(BEFORE_FACTOR, "")


def joined(parts: list[str], opening: int) -> str:
    """A line does not break before a sign among the `opening` parts, nor before a closing '> 0'."""
    return " ".join(
        unmarked(p) if (j < opening and len(p) < 9) or parts[j + 1 :] == ["0"] else p for j, p in enumerate(parts)
    )


def broken(tex: str, room: float) -> list[str]:
    """The lines of a marked formula."""
    lines: list[str] = []
    for piece in re.split(f"(?=[{BEFORE_SIGN}{BEFORE_FACTOR}])", tex):
        if lines and width(lines[-1]) + width(piece) <= (room if len(lines) == 1 else room - 1.5):
            lines[-1] += piece
        else:
            lines.append(r"\times " * piece.startswith(BEFORE_FACTOR) + piece)
    return [unmarked(line).strip() for line in lines]


def _word(word: str, font: str) -> str:
    if word in GREEK or word in _SHAPES or word == "infty":
        return f"\\{word}"
    if word in ("tr", "det"):
        return rf"\mathrm{{{word}}}"
    if re.fullmatch(r"[A-Za-z]|-?\d+|\{?[a-z][-+]\d+\}?", word):
        return word
    return f"\\{font}{{{word}}}" if word.isascii() and word.isalnum() else rf"\text{{{escape(word)}}}"


def latex_name(name: str, time: str = "") -> str:
    r"""
    >>> latex_name("gamma_1"), latex_name("E_i_star"), latex_name("ND", "t-1")
    ('\\gamma_{1}', 'E_{i}^{*}', '\\mathit{ND}_{t-1}')
    """
    if timed := re.fullmatch(r"(\w+)\[(t[-+]?\d*)\]", name):  # a state at a general point
        return latex_name(*timed.groups())
    if name == "-1":  # the exponent of a matrix's inverse, which must not become a fraction
        return name
    name, primes = unprimed(name)
    parts = parts_of(name)
    stem, below = with_face(parts.stem, VARIANT) if parts.face == VARIANT else parts.stem, list(parts.subscripts)
    if len(parts.stem) > 1 and parts.stem not in GREEK and below and name.startswith(stem + below[0]):
        stem += below.pop(0)  # the digits of CO2 are part of the word
    text = _word(stem, "mathit")
    if parts.face in FONTS and parts.face != ITALIC:
        text = rf"\boldsymbol{{{text}}}" if parts.face == "mathbf" and stem in GREEK else rf"\{parts.face}{{{text}}}"
    for accent in ACCENTS:
        if accent in parts.marks:
            text = f"\\{accent}{{{text}}}"
    below = [_word(word, "mathrm") for word in below] + ([time] if time else [])
    if below:
        text += f"_{{{','.join(below)}}}"
    primes += parts.marks.count("prime")
    above = _label(parts.label) + ("*" if "star" in parts.marks else "")
    return text + "'" * primes + (f"^{{{above}}}" if above else "")


def _label(label: str) -> str:
    """Set so that it is not taken for a power."""
    if label in ("", "0"):
        return label
    if f"sup_{label}" == STAR_LABEL:
        return "*"
    if label.isdigit():
        return f"({label})"
    sign = next((sign for sign, word in SIGNS.items() if word == label), None)
    return sign or (rf"\mathrm{{{label}}}" if len(label) == 1 and label.isascii() else _word(label, "mathrm"))


class Latex(Plain):
    """With `inline`, fractions are written with a slash, as they are in exponents."""

    def __init__(self, notation: Notation | None = None, inline: bool = False) -> None:
        super().__init__(notation)
        self.inline = inline

    def __call__(self, node: Any) -> str:
        tex = super().__call__(node)
        return unmarked(tex) if width(tex) <= PIECE else tex

    def _script(self, node: sp.Expr) -> str:
        return unmarked(Latex(self.notation, True)(node))

    def signed(self, term: sp.Expr) -> str:
        return BEFORE_SIGN + super().signed(term)

    def name(self, name: str) -> str:
        has_starred_state = any(state.endswith(STAR_LABEL) for state in self.notation.states)
        return latex_name(re.sub("_star$", "_bar", name) if has_starred_state else name)  # T^* is then a state

    def number(self, digits: str) -> str:
        scaled = re.sub(r"e\+?(-?)0*(\d+)", r" \\times 10^{\1\2}", digits).removeprefix(r"1 \times ")
        return scaled.replace("inf", r"\infty").replace("+-", r"\pm")

    def operator(self, sign: str) -> str:
        return BEFORE_SIGN * (sign in ("and", "or")) + _OPERATORS.get(sign, sign)

    def bracket(self, text: str) -> str:
        if text != unmarked(text):
            return rf"\bigl({text}\bigr)"
        return rf"\left({text}\right)" if re.search(r"\\(?:frac|sum|int|left|sqrt)|\(", text) else f"({text})"

    def times(self, factors: list[str]) -> str:
        spaced = [
            r"\," * ("\\mathit" in a[:8] or "\\mathit" in b[:8] or a == r"\mathrm{tr}") + b
            for a, b in itertools.pairwise(factors)
        ]
        dotted = [r"\cdot " * f[0].isdigit() + f for f in spaced]
        return f"{BEFORE_FACTOR} ".join([factors[0], *dotted])

    def fraction(self, top: list[str], bottom: list[str]) -> str:
        if self.inline or max(width(self.times(top)), width(self.times(bottom))) > PIECE:
            below = bottom[0] if len(bottom) == 1 else self.bracket(self.times(bottom))
            return f"{self.times(top)}{'' if self.inline else BEFORE_SIGN}/{below}"
        return rf"\frac{{{self._whole(top)}}}{{{self._whole(bottom)}}}"

    def _whole(self, factors: list[str]) -> str:
        """A lone sum above or below the line needs no brackets."""
        text = unmarked(self.times(factors))
        inner = re.fullmatch(r"(?:\\left)?\((.*?)(?:\\right)?\)", text) if len(factors) == 1 else None
        return inner[1] if inner else text

    def root(self, base: sp.Expr) -> str:
        inner = self(base)
        return rf"\sqrt{{{inner}}}" if inner == unmarked(inner) else self.bracket(inner) + "^{1/2}"

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        text, raised = self(base), self._script(exponent)
        if width(raised) > PIECE:
            return self._call(r"\exp", exponent * sp.log(base, evaluate=False))
        is_bare = self.is_simple(base) and "^" not in text and not (base.is_Function and text.startswith("\\"))
        return f"{text if is_bare else self.bracket(text)}^{{{raised}}}"

    def timed(self, name: str, time: sp.Expr) -> str:
        when = unmarked(self.time(time))
        return latex_name(name, when.replace(" ", "")) if self.notation.discrete else f"{latex_name(name)}({when})"

    def _call(self, name: str, *args: sp.Expr) -> str:
        return name + self.bracket(", ".join(map(self, args)))

    def special(self, node: Any) -> str:
        if not node.args:
            known = {sp.E: r"\mathrm{e}", sp.I: r"\mathrm{i}", sp.pi: r"\pi", sp.oo: r"\infty", -sp.oo: r"-\infty"}
            return known.get(node) or rf"\text{{{super().special(node)}}}"
        if isinstance(node, sp.exp):
            raised = self._script(node.args[0])
            short = width(raised) < 9 and not node.args[0].has(sp.exp, sp.Integral, sp.Sum)
            return rf"\mathrm{{e}}^{{{raised}}}" if short else self._call(r"\exp", *node.args)
        if isinstance(node, sp.Derivative):
            return rf"\frac{{d{latex_name(name_of(node.expr))}}}{{dt}}"
        if isinstance(node, sp.Piecewise):
            tests = [r"\text{otherwise}" if test is sp.true else rf"\text{{if }} {self(test)}" for _, test in node.args]
            rows = [f"{self(value)} & {test}" for (value, _), test in zip(node.args, tests, strict=True)]
            return unmarked(r"\begin{cases} " + r" \\ ".join(rows) + r" \end{cases}")
        if isinstance(node, sp.Integral):
            x, lower, upper = node.limits[0]
            limits = unmarked(f"_{{{self.time(lower)}}}^{{{self.time(upper)}}}")
            return rf"\int{limits} {self.factor(node.function)} \, d{self(x)}"
        if isinstance(node, sp.Sum | sp.Product):
            index, first, last = map(self._script, node.limits[0])
            sign = r"\sum" if isinstance(node, sp.Sum) else r"\prod"
            return f"{sign}_{{{index}={first}}}^{{{last}}} {self.factor(node.function)}"
        return self._function(node)

    def _function(self, node: sp.Expr) -> str:
        if isinstance(node, AppliedUndef):
            name, places = partials(name_of(node)) if len(node.args) > 1 else (name_of(node), [])
            return self._call("".join(rf"\partial_{{{k}}} " for k in places) + latex_name(name), *node.args)
        if isinstance(node, sp.Abs):
            inner = self(node.args[0])
            return rf"\left|{inner}\right|" if inner == unmarked(inner) else rf"\bigl|{inner}\bigr|"
        if isinstance(node, sp.LambertW):
            return self._call(rf"\mathrm{{W}}_{{{node.args[1] if len(node.args) > 1 else 0}}}", node.args[0])
        if isinstance(node, gamma_quantile):
            return self._call(r"\mathrm{Q}", *node.args)
        if isinstance(node, sp.floor):
            return rf"\lfloor {self(node.args[0])} \rfloor"
        name = node.func.__name__.lower()
        return self._call(
            {"log": r"\ln", "mod": r"\mathrm{mod}", "atan": r"\arctan"}.get(name, f"\\{name}"), *node.args
        )
