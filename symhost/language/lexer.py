"""Plain text and LaTeX as one stream of tokens. Layout is dropped here, so the grammar never sees it."""

import re
from collections.abc import Callable, Container

from lark import Token

from symhost.language.text import respell
from symhost.model.symbols import GREEK, GREEK_LETTERS
from symhost.support.errors import TextError
from symhost.support.limits import LIMITS

Splitter = Callable[[str, str, bool, int], list[str]]  # word, what follows it, is LaTeX, offset -> names

_TEXT = r"\\(?:text\w*|math(?:rm|it|bf|sf|cal|tt)|operatorname\*?|mbox|boldsymbol|bm)"
_LABEL = r"(?:[Ee]q(?:n|uation)?\.?\s*)?[A-Z]?\.?\d+(?:\.\d+)?[a-z]?"
_PATTERNS = {
    "skip": (
        r"[^\S\n\f\v]+|\#[^\n]*|(?<![\d)])%[^\n]*|~|\\[,;:! >]|\\(?:tag\*?|label|[hv]space\*?|"
        r"[hv]?phantom)\s*\{[^{}]*\}"
        r"|\\(?:left|right|[bB]igg?[lr]?)\s*\.|\\(?:left|[bB]igg?l?)\s*\\\{(?=\s*\\begin\{(?:array|align|split|gather))"
        r"|\\(?:nonumber|notag|displaystyle|textstyle|scriptstyle|(?:no)?limits|rm|it|hline|thinspace|enspace)(?![A-Za-z])"
        rf"|\(\s*{_TEXT}\s*\{{\s*{_LABEL}\s*\}}\s*\)|{_TEXT}\s*\{{\s*(?:[Ee]q[^{{}}]*\d[a-z]?|\({_LABEL}\)|[.,;]?)\s*\}}"
        rf"|\([A-Z]\.\d+\)|(?<=\s)\(\d+[a-z]\)(?=[ \t]*(?:\$|\n|$))"
    ),
    "math": r"\$\$?|\\[\[\]()]",
    "begin": r"\\begin\s*\{(?P<environment>[A-Za-z]+)\*?\}"
    r"(?:(?<=array\})\s*(?:\[\w\])?\{[lcr|@{} ]*\}|(?<=at\})\{\d\})?",
    "end": r"\\end\s*\{[A-Za-z]+\*?\}",
    "row": r"\\\\(?:\[[\d.]+\s*[a-z]{2}\])?|\\cr\b",
    "soft": r"\n|\\q?quad(?![A-Za-z])",
    "number": r"(?:\d+(?:\.(?!\.)\d*|\{,\}\d+)?|\.\d+)(?:[eE][-+]?\d+)?",
    "dots": r"\.\.\.?|\\l?dots[bc]?\b|\\cdots\b",
    "star": r"\^\s*(?:\*|\\ast\b|\\star\b|\{\s*(?:\*|\\ast|\\star)\s*\})|_star\b|_\{(?:star|\*)\}",
    "prime": r"'|\^\s*\{\s*\\prime\s*\}|\^\\prime\b",
    "caret": r"(?:\^|\*\*)\s*[-+]?",
    "subscript": (
        rf"_\s*(?:[{{(]\s*(?:{_TEXT}\s*\{{\s*(?P<roman>\w+)\s*\}}|(?:\\rm\s+)?\\?(?P<braced>\w+(?: \w+)*))\s*[}})]"
        rf"|{_TEXT}\s*\{{(?P<loose>\w+)\}}|\\(?P<command>[A-Za-z]+)|(?P<run>[^\W_]+))"
    ),
    "text": rf"{_TEXT}\s*\{{(?P<words>[^{{}}]*)\}}",
    "accent": r"\\(?P<mark>hat|bar|tilde|overline|widehat|widetilde|dot)(?![A-Za-z])\s*"
    r"(?:\{\s*\\?(?P<inner>\w+)\s*\}|\\?(?P<bare>(?<=\\)[A-Za-z]+|\w))",
    "bracket": r"(?:\\(?P<side>left|right|[bB]igg?[lr]?)\s*)?"
    r"(?P<shape>[()\[\]|]|\\[{}]|\\[lr](?:vert|brace|brack))|[{}]",
    "relation": r"<=|>=|!=|==|:=|[<>=]|\\(?:leq?|geq?|leqslant|geqslant|neq?|lt|gt|equiv|coloneqq)(?![A-Za-z])",
    "macro": r"\\[A-Za-z]+",
    "greek": f"[{''.join(GREEK_LETTERS)}]\\d*",
    "word": rf"(?:(?![{''.join(GREEK_LETTERS)}])[^\W\d_])(?:(?![{''.join(GREEK_LETTERS)}])[^\W_])*",
    "symbol": r"&&|[-+*/,;&_.]",
}
_TOKEN = re.compile("|".join(f"(?P<{name}_>{pattern})" for name, pattern in _PATTERNS.items()))
_RELATIONS = {
    "==": "=",
    ":=": "=",
    "equiv": "=",
    "coloneqq": "=",
    "lt": "<",
    "gt": ">",
    "le": "<=",
    "ge": ">=",
    "ne": "!=",
}
_MACROS = (
    dict.fromkeys(["cdot", "times", "ast"], ("TIMES", "*"))
    | dict.fromkeys(["frac", "dfrac", "tfrac", "cfrac"], ("FRAC", "frac"))
    | {"div": ("TIMES", "/"), "sqrt": ("ROOT", "sqrt"), "sum": ("SUM", "sum"),
       "int": ("INT", "int"), "ell": ("NAME", "l")}
    | dict.fromkeys(["land", "wedge"], ("BREAK", "and")) | dict.fromkeys(["lor", "vee"], ("BREAK", "or"))
    | {"partial": ("NAME", "d"), "infty": ("NAME", "inf")}
)  # fmt: skip
_FUNCTION_MACROS = {"exp", "ln", "log", "sin", "cos", "tan", "arctan", "sinh", "cosh", "tanh", "min", "max"}
_SYMBOLS = {"+": "SIGN", "-": "SIGN", "*": "TIMES", "/": "TIMES", ",": "COMMA", "_": "UNDER", ";": "BREAK"}
_LOST_BACKSLASH = re.compile(r"[\a\b\f\v]|\t(?=au\b|heta|imes\b|ext\{)|\r(?=ho\b|ight)")
_CLOSERS = {"(": ")", "[": "]", "{": "}", "|": "|", "\\{": "\\}"}


class Name(Token):
    """A name, with whether it stood in LaTeX, where products need no sign."""

    latex = False


def tokenise(text: str, split: Splitter, known: Container[str] = ()) -> list[Token]:
    """Tokens with offsets into `text`. `split` takes a run of letters apart; `known` settles loose subscripts."""
    if lost := _LOST_BACKSLASH.search(text):
        raise TextError("A backslash was taken as an escape. Write LaTeX in a raw string, r'...', or in "
                        "'single quotes' in TOML.", lost.start())  # fmt: skip
    return _Lexer(text, split, known).run()


class _Lexer:
    def __init__(self, original: str, split: Splitter, known: Container[str]) -> None:
        self.text, self.offsets = respell(original)
        self.split, self.known = split, known
        self.tokens: list[Token] = []
        self.open: list[Token] = []
        self.environments: list[str] = []
        self.in_math = self.latex = False
        self.at = self.start = 0
        self.single = 0  # how many arguments of \frac, or of ^, may still be a single character

    def run(self) -> list[Token]:
        self._enter_line()
        while self.at < len(self.text):
            match = _TOKEN.match(self.text, self.at)
            self.start = self.offsets[self.at]
            if not match:
                raise TextError(f"The character {self.text[self.at]!r} has no meaning here. Remove it.", self.start)
            self.at = match.end()
            getattr(self, f"_{str(match.lastgroup)[:-1]}")(match)
        if self.open:
            raise TextError(f"This '{self.open[-1]}' is never closed. Add its partner.", self.open[-1].start_pos or 0)
        return self.tokens

    def _enter_line(self) -> None:
        line = self.text[self.at :].split("\n", 1)[0].split("#")[0]
        self.latex = bool(
            self.in_math or self.environments or re.search(r"\\|\^\{|\$", line) or ("_{" in line and "*" not in line)
        )

    def add(self, kind: str, value: str) -> None:
        token = (Name if kind == "NAME" else Token)(kind, value, self.start)
        if isinstance(token, Name):
            token.latex = self.latex
        self.tokens.append(token)
        self.single = 0

    def _last(self, *kinds: str) -> bool:
        return bool(self.tokens) and self.tokens[-1].type in kinds

    def _inside(self, kind: str) -> bool:
        return bool(self.environments) and self.environments[-1] == kind

    def _skip(self, match: re.Match[str]) -> None:
        pass

    def _math(self, match: re.Match[str]) -> None:
        self.in_math = not self.in_math
        self.add("SOFT", "")

    def _begin(self, match: re.Match[str]) -> None:
        name = match["environment"]
        starts_statement = not self.tokens or self._last("SOFT", "BREAK")
        if name.endswith("cases") and not starts_statement:
            self.environments.append("cases")
            self.add("NAME", "piecewise")
            self._push("(")
        elif name.endswith("matrix") or name == "array":
            self.environments.append("matrix")
            self.add("BEGIN", name)
        else:
            self.environments.append("layout")

    def _end(self, match: re.Match[str]) -> None:
        if not self.environments:
            raise TextError("This \\end has no \\begin. Add one, or remove it.", self.start)
        kind = self.environments.pop()
        if kind == "cases":
            while self._last("COMMA"):
                self.tokens.pop()
            self._pop(")")
        else:
            self.add("END" if kind == "matrix" else "SOFT", "")

    def _row(self, match: re.Match[str]) -> None:
        if self._inside("cases") and not self._last("COMMA"):
            self.add("COMMA", ",")
        elif self._inside("matrix"):
            self.add("ROW", "")
        elif not self.open:
            self.add("SOFT", "")

    def _soft(self, match: re.Match[str]) -> None:
        if match[0] == "\n":
            self._enter_line()
        if not self.open and not self._inside("matrix"):
            self.add("SOFT", "" if self.latex else "\n")

    def _number(self, match: re.Match[str]) -> None:
        digits = match[0].replace("{,}", ".")
        if self.single and digits[:2].isdigit() and (self._last("FRAC") or not self._last("CARET")):
            digits, self.at = digits[0], match.start() + 1
        if (
            not self.open
            and re.match(r",\d", self.text[self.at : self.at + 2])
            and not re.match(r",\d+\s*,\s*(\.\.|\\l?dots)", self.text[self.at : self.at + 20])
        ):
            raise TextError("A comma between digits is ambiguous. Write a decimal point, as in 0.5.", self.start)
        left = max(self.single - 1, 0)
        self.add("NUMBER", digits)
        self.single = left

    def _dots(self, match: re.Match[str]) -> None:
        self.add("DOTS", "..")

    def _star(self, match: re.Match[str]) -> None:
        self.add("STAR", "*")

    def _prime(self, match: re.Match[str]) -> None:
        self.add("PRIME", "'")

    def _caret(self, match: re.Match[str]) -> None:
        self.add("CARET", "^-" if match[0].endswith("-") else "^")

    def _subscript(self, match: re.Match[str]) -> None:
        text = next(match[g] for g in ("roman", "braced", "loose", "command", "run") if match[g])
        base = self.tokens[-1].value if self.tokens else ""
        if match["run"] and self.latex and not any(name in self.known for name in (f"{base}_{text}", text)):
            first = re.match(r"\d+|.", text)
            text = first[0] if first else text
            self.at = match.start("run") + len(text)
        self.add("SUB", "".join(GREEK_LETTERS.get(c, c) for c in text).replace(" ", "_"))

    def _text(self, match: re.Match[str]) -> None:
        words = match["words"].strip(" ,.:").removeprefix("\\")
        if not re.fullmatch(r"[^\W\d]\w*", words):
            raise TextError(f"The text '{words}' is not part of a formula. Remove it.", self.start)
        if not self._keyword(words):
            self.add("NAME", "exp1" if words == "e" and "mathrm" in match[0] else words)

    def _keyword(self, word: str) -> bool:
        if word in self.known:
            return False
        if self._inside("cases") and word in ("if", "for", "when", "otherwise", "else"):
            if word in ("otherwise", "else"):
                self.add("NAME", "true")
        elif word in ("and", "or", "where", "with", "for"):
            self.add("BREAK", word)
        else:
            return False
        return True

    def _accent(self, match: re.Match[str]) -> None:
        name = match["inner"] or match["bare"]
        mark = match["mark"].removeprefix("wide").replace("overline", "bar")
        self.add("NAME", GREEK_LETTERS.get(name, name))
        self.add("DOT" if mark == "dot" else "SUB", mark)

    def _bracket(self, match: re.Match[str]) -> None:
        shape = match["shape"] or match[0]
        side = "left" if shape.startswith("\\l") else "right" if shape.startswith("\\r") else match["side"] or ""
        shape = {"vert": "|", "brace": "\\{" if side == "left" else "\\}", "brack": "[" if side == "left" else "]"}.get(
            shape[2:], shape
        )
        closes_bar = side.endswith(("right", "r")) or (
            not side and self.open and self.open[-1] == "|" and not self._last("OPEN", "SIGN", "TIMES")
        )
        if shape in _CLOSERS and not (shape == "|" and closes_bar):
            self._push(shape)
        else:
            self._pop(shape)

    def _push(self, shape: str) -> None:
        self.add("OPEN", shape)
        self.open.append(self.tokens[-1])
        if len(self.open) > LIMITS["depth of nesting"]:
            raise TextError(
                f"Brackets are nested past the limit of {LIMITS['depth of nesting']}. Use helpers.", self.start
            )

    def _pop(self, shape: str) -> None:
        if not self.open or _CLOSERS[self.open[-1]] != shape:
            partner = f"the open '{self.open[-1]}'" if self.open else "any opening bracket"
            raise TextError(f"This '{shape}' does not match {partner}. Check the brackets.", self.start)
        self.open.pop()
        self.add("CLOSE", shape)

    def _relation(self, match: re.Match[str]) -> None:
        name = match[0].removeprefix("\\")
        self.add("RELATION", _RELATIONS.get(name) or _RELATIONS.get(name[:2]) or name)

    def _macro(self, match: re.Match[str]) -> None:
        name = match[0][1:]
        if name in _MACROS:
            self.add(*_MACROS[name])
            self.single = 2 * self._last("FRAC")
        elif name.removeprefix("var") in GREEK or name in _FUNCTION_MACROS:
            self.add("NAME", name.removeprefix("var"))
        else:
            raise TextError(f"The LaTeX command \\{name} is not known. Write the formula without it.", self.start)

    def _greek(self, match: re.Match[str]) -> None:
        name, digits = GREEK_LETTERS[match[0][0]], match[0][1:]
        joined = name + digits in self.known
        self.add("NAME", name + digits * joined)
        if digits and not joined:
            self.add("SUB", digits)

    def _word(self, match: re.Match[str]) -> None:
        if self._keyword(match[0]):
            return
        if (
            self._last("NAME")
            and not self.latex
            and self.tokens[-1].end_pos is None
            and (self.text[match.start() - 1] in GREEK_LETTERS and self.tokens[-1] + match[0] in self.known)
        ):
            self.add("NAME", self.tokens.pop() + match[0])
            return
        for piece in self.split(match[0], self.text[self.at : self.at + 60], self.latex, self.start):
            self.add("NUMBER" if piece.isdigit() else "NAME", piece)
            self.start += len(piece)

    def _symbol(self, match: re.Match[str]) -> None:
        symbol, rest = match[0], self.text[self.at : self.at + 40]
        if symbol == "&" and self._inside("matrix"):
            self.add("CELL", "")
        elif self._inside("cases") and symbol in "&,":
            if not self._last("COMMA"):
                self.add("COMMA", ",")
        elif symbol == "&&" or (symbol == "&" and not self.latex):
            self.add("BREAK", "and")
        elif symbol == "*" and self._last("NAME", "SUB") and re.match(r"\s*(?:[)\]}/,=^<>]|$|\*\s)| +[-+] ", rest):
            self.add("STAR", "*")
        elif symbol == "." and re.match(
            r"[ \t]*(?:$|\n|\$|\\\\|\\(?:end|tag|q?quad|\]|label|right\.)|\([A-Z\d]|#)", rest
        ):
            self.add("SOFT", "")
        elif symbol == ".":
            raise TextError("A full stop inside a formula is ambiguous. Write * for a product.", self.start)
        elif symbol != "&":
            self.add(_SYMBOLS[symbol], symbol)
