"""What each kind of token looks like. The first pattern that matches wins."""

import re

from symhost.model.names import COMBINING, GREEK_LETTERS

_TEXT = r"\\(?:text\w*|math(?:rm|it|bf|sf|cal|tt|scr|bb|frak)|operatorname\*?|mbox|boldsymbol|bm)"
_LABEL = r"(?:[Ee]q(?:n|uation)?\.?\s*)?[A-Z]?\.?\d+(?:\.\d+)?[a-z]?"
MARKS = COMBINING | {"\u0307": "dot", "\u0308": "ddot"}
_PATTERNS = {
    "percent": r"(?<=\d )%(?=[ \t]*(?:$|\n|[*/)]))|%(?=[ \t]*\d+[ \t]*(?:$|\n|[-+*/)]))",
    "euler": r"\{\s*\\rm\s+e\s*\}(?=\s*\^)|\\rm\s+e(?=\s*\^)",
    "upright": r"\\rm(?![A-Za-z])\s*",
    "skip": (
        r"[^\S\n\f\v]+|\#[^\n]*|(?<![\d)])%[^\n]*|~|\\[,;:! >]|\\(?:tag\*?|label|[hv]space\*?|"
        r"[hv]?phantom)\s*\{[^{}]*\}"
        r"|\\(?:left|right|[bB]igg?[lr]?)\s*\.|\\(?:left|[bB]igg?l?)\s*\\\{(?=\s*\\begin\{(?:array|align|split|gather))"
        r"|\\(?:nonumber|notag|displaystyle|textstyle|scriptstyle|(?:no)?limits|it|hline|thinspace|enspace)(?![A-Za-z])"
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
    "text": rf"{_TEXT}\s*\{{(?P<words>[^{{}}]*)\}}|\\(?:math[a-z]+|boldsymbol|bm)\b\s*(?P<letter>\\[A-Za-z]+|[A-Za-z])",
    "accent": r"\\(?P<mark>hat|bar|tilde|overline|widehat|widetilde|d+ot)(?![A-Za-z])\s*"
    rf"(?:\{{\s*{_TEXT}\s*(?:\{{\s*\\?(?P<set>\w+)\s*\}}|\\?(?P<set_bare>\w+))\s*\}}|"
    r"\{\s*\\?(?P<inner>\w+)\s*\}|\\?(?P<bare>(?<=\\)[A-Za-z]+|\w))",
    "combining": f"[{''.join(MARKS)}]",
    "bracket": r"(?:\\(?P<side>left|right|[bB]igg?[lr]?)\s*)?"
    r"(?P<shape>[()\[\]|]|\\[{}]|\\[lr](?:vert|brace|brack))|[{}]",
    "relation": r"<=|>=|!=|==|:=|[<>=]|\\(?:leq?|geq?|leqslant|geqslant|neq?|lt|gt|equiv|coloneqq)(?![A-Za-z])",
    "macro": r"\\[A-Za-z]+",
    "greek": f"[{''.join(GREEK_LETTERS)}]\\d*",
    "word": rf"(?:(?![{''.join(GREEK_LETTERS)}])[^\W\d_])(?:(?![{''.join(GREEK_LETTERS)}])[^\W_])*",
    "symbol": r"&&|[-+*/,;&_.]",
}
TOKEN = re.compile("|".join(f"(?P<{name}_>{pattern})" for name, pattern in _PATTERNS.items()))
