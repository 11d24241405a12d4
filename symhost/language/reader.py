"""From a parse tree to sympy. The model's names decide what is a product, a call or a state at a time."""

from collections import deque
from collections.abc import Callable, Sequence
from typing import Any

import sympy as sp
from lark import Token, Tree

from symhost.language import doubts
from symhost.language.forms import NOW, read_big_operator, read_form
from symhost.language.grammar import offset, parse_tokens
from symhost.language.tokens import subscript
from symhost.language.trees import Items, entries, lone_item, next_is, words_in
from symhost.language.vocabulary import BUILT_IN, FORMS, OF_TIME, UnknownNameError, Vocabulary
from symhost.model.names import same_name
from symhost.model.powers import power
from symhost.model.seasons import SAWTEETH, WAVES
from symhost.model.symbols import at, is_undefined, star, t
from symhost.support.errors import InputError, TextError, suggestion
from symhost.support.limits import require_within

RELATIONS = {"<": sp.Lt, ">": sp.Gt, "<=": sp.Le, ">=": sp.Ge, "=": sp.Eq, "!=": sp.Ne}


class Reader:
    def __init__(self, vocabulary: Vocabulary) -> None:
        self.vocabulary = vocabulary
        self.bound: dict[str, bool] = {}  # local names, and whether each swallows a time index
        self.clocks = {vocabulary.time}  # the time, and the variables of enclosing integrals
        self.bare_states: list[Token] = []
        self._depth = 0
        self._paper = doubts.PaperStates(vocabulary)

    def expression(self, tokens: Sequence[Token], where: int = 0) -> sp.Expr:
        return self._value(parse_tokens(tokens, where))

    def condition(self, tokens: Sequence[Token], where: int = 0) -> list[sp.Basic]:
        """A chain such as `0 < m < 1`, as its links."""
        return self._links(parse_tokens(tokens, where))

    def _links(self, relation: Tree) -> list[sp.Basic]:
        sides: list[Any] = relation.children
        if len(sides) == 1:
            if str(lone_item(relation)).lower() in ("true", "false"):
                return [sp.true if lone_item(relation).lower() == "true" else sp.false]
            if isinstance(group := lone_item(relation), Tree) and len(entries(group)) == 1:
                return self._links(entries(group)[0])
            raise TextError("A comparison such as k < 1 is expected here.", offset(relation))
        values = [self._sum(side) for side in sides[::2]]
        links = zip(values, sides[1::2], values[1:], strict=False)
        try:
            return [RELATIONS[sign](left, right, evaluate=False) for left, sign, right in links]
        except (TypeError, KeyError):
            raise TextError(
                "Only real numbers can be compared, with =, <, >, <=, >= or !=.", offset(relation)
            ) from None

    def _value(self, relation: Any) -> sp.Expr:
        if len(relation.children) > 1:
            sign = relation.children[1]
            raise TextError(f"'{sign}' is not expected here. Put each equation on a line of its own.", offset(sign))
        return self._sum(relation.children[0])

    def _sum(self, node: Tree) -> sp.Expr:
        terms, sign = [], 1
        for child in node.children:
            if isinstance(child, Tree):
                terms.append(sign * self._product(deque(child.children)))
                sign = 1
            elif child == "-":
                sign = -sign
        return sp.Add(*terms)

    def _product(self, items: Items) -> sp.Expr:
        factors = []
        while items:
            divides = next_is(items, "TIMES") and items.popleft() == "/"
            while next_is(items, "SIGN"):
                factors.append(sp.Integer(-1 if items.popleft() == "-" else 1))
            first = items[0]
            factor = self._factor(items)
            if divides and items and not next_is(items, "TIMES"):
                a, b = self._show(factor), self._show(self._factor(items))
                raise TextError(
                    f"This is ambiguous: .../({a}*{b}) or (.../{a})*{b}. Add brackets or a *.", offset(first)
                )
            if next_is(items, "NUMBER") and isinstance(first, Token) and first.type == "NUMBER" and factor.is_Number:
                raise TextError(
                    "Two numbers stand side by side. Join them, or put an operator between.", offset(items[0])
                )
            if next_is(items, "NUMBER") and isinstance(first, Token) and first.type == "NAME":
                doubts.refuse_loose_number(factor, items)
            if divides and factor == 0:
                raise TextError("This divides by zero.", offset(first))
            factors.append(1 / factor if divides else factor)
        product = sp.Mul(*factors)
        number = product.as_coeff_Mul()[0]
        if number.is_Rational:
            require_within("number of digits", max(number.p.bit_length(), number.q.bit_length()) * 0.3)
        return product

    @staticmethod
    def _show(expr: sp.Expr) -> str:
        text = str(expr.xreplace({NOW: t})).replace("**", "^")
        return f"({text})" if expr.is_Add else text

    def _factor(self, items: Items) -> sp.Expr:
        first = items[0]
        self._depth += 1
        try:
            require_within("depth of nesting", self._depth // 2)
            value = self._primary(items)
            if next_is(items, "CARET"):
                value = power(value, self._exponent(items))
            if is_undefined(value) and not value.has(sp.Integral) and value is not sp.oo:
                raise InputError("This term has no finite value.")
            return value
        except TextError:
            raise
        except InputError as error:
            raise TextError(str(error), offset(first)) from None
        except (TypeError, ValueError, IndexError, NotImplementedError, OverflowError, ZeroDivisionError):
            raise TextError("This term is incomplete, or has the wrong arguments.", offset(first)) from None
        finally:
            self._depth -= 1

    def _exponent(self, items: Items) -> sp.Expr:
        caret = items.popleft()
        if caret != "^-":
            return self._factor(items)
        first, exponent = items[0], self._factor(items)
        if isinstance(first, Token) and next_is(items, "NAME") and offset(items[0]) == offset(first) + len(first):
            raise TextError("It is not clear where this exponent ends. Put it in brackets.", offset(caret))
        return -exponent

    def _primary(self, items: Items) -> sp.Expr:
        item = items.popleft()
        if isinstance(item, Tree):
            return self._group(item)
        if item.type == "NUMBER":
            return doubts.read_numeral(self.vocabulary, item)
        if item.type == "NAME":
            return self._named(item, items)
        if item.type == "FRAC":
            return self._argument(items) / self._argument(items)
        if item.type == "ROOT":
            order = self._argument(items) if next_is(items, "group") and items[0].children[0] == "[" else sp.Integer(2)
            return power(self._argument(items), 1 / order)
        if item.type in ("SUM", "INT"):
            return read_big_operator(self, item, items)
        raise TextError(f"'{'_' * (item.type == 'SUB')}{item}' has nothing to belong to here.", offset(item))

    def _argument(self, items: Items) -> sp.Expr:
        return self._primary(deque([items.popleft()]))

    def _group(self, group: Tree) -> sp.Expr:
        parts = entries(group)
        if len(parts) != 1:
            raise TextError(
                "These brackets must hold one expression. For a decimal, write 0.5, not 0,5.", offset(group)
            )
        return sp.Abs(self._value(parts[0])) if group.children[0] == "|" else self._value(parts[0])

    def _named(self, token: Token, items: Items) -> sp.Expr:
        vocabulary, exponent = self.vocabulary, None
        name, time = self._subscripted(token, items)
        if (local := same_name(name, self.bound)) and (time is None or self.bound[local]):
            name = local
            if self.bound[name] and self._at_time(items):
                items.popleft()
            return sp.Symbol(name, real=True)
        if name == "exp1" or (name == "e" and "e" not in vocabulary.known and next_is(items, "CARET")):
            return self._exponential(token, items)
        is_sawtooth = name in OF_TIME and name not in vocabulary.known and next_is(items, "group")
        if name in vocabulary.functions or vocabulary.is_built_in(name) or name.startswith("log_") or is_sawtooth:
            return self._call(token, name, items)
        if next_is(items, "PRIME"):
            name, time = self._primed(token, name, items)
        if next_is(items, "CARET") and len(items) > 2 and (vocabulary.is_timed(name) or time is None):
            later = deque(list(items)[2:])  # N^{2}(t) and N^2_t
            at_time = vocabulary.is_timed(name) and time is None and self._at_time(later)
            if at_time or (
                next_is(later, "SUB", "UNDER") and not doubts.exponent_has_subscript(self.vocabulary, name, items)
            ):
                exponent = self._exponent(deque([items.popleft(), items.popleft()]))
                name, time = self._subscripted(Token("NAME", name, offset(token)), items)
        if next_is(items, "STAR") and items[0] == "* " and not (vocabulary.closed or vocabulary.is_timed(name)):
            doubts.refuse_star_or_product(self.vocabulary, name, items[0])
        starred = next_is(items, "STAR") and bool(items.popleft())
        if starred and next_is(items, "SUB"):
            name, time = self._subscripted(Token("NAME", name, offset(token)), items)
        value = self._state_or_symbol(token, name, time, starred, items)
        return value if exponent is None else power(value, exponent)

    def _primed(self, token: Token, name: str, items: Items) -> tuple[str, sp.Expr | None]:
        """On a parameter, a prime is part of the name."""
        vocabulary, marks = self.vocabulary, ""
        while next_is(items, "PRIME"):
            items.popleft()
            marks += "_prime"
        plain, time = self._subscripted(Token("NAME", name, offset(token)), items)
        full = vocabulary.resolve(plain + marks)
        if full not in vocabulary.known and (vocabulary.is_timed(plain) or vocabulary.primed):
            raise TextError(
                f"{plain}' reads as a derivative or a next value, which must stand alone on the left. "
                f"Put its formula here, or declare {plain}' as a parameter.",
                offset(token),
            )
        return full, time

    def _subscripted(self, token: Token, items: Items) -> tuple[str, sp.Expr | None]:
        """The full name, and the time if the subscript gives one."""
        vocabulary = self.vocabulary
        name, time = token.value, None
        while time is None and next_is(items, "SUB", "UNDER"):
            mark = items.popleft()
            if mark.type == "SUB":
                if mark == vocabulary.time and f"{name}_{mark}" not in vocabulary.known:
                    time = t
                elif (
                    mark.startswith(vocabulary.time)
                    and name in vocabulary.timed
                    and f"{name}_{mark}" not in vocabulary.known
                    and len(mark) < 4
                ):
                    raise TextError(
                        f"'{name}_{mark}' is ambiguous. Write {name}[{vocabulary.time}]*..., or declare it.",
                        offset(token),
                    )
                else:
                    name += f"_{mark}"
                continue
            if not next_is(items, "group"):
                raise TextError("A subscript is missing after '_'.", offset(mark))
            for part in entries(items.popleft()):
                words = words_in(part)
                if any(word in self.clocks for word in words):
                    time = self._time(part)
                else:
                    name += f"_{subscript(words)}"
        name = vocabulary.resolve(name)
        return vocabulary.aliases.get(name, name), time

    def _time(self, node: Tree) -> sp.Expr:
        outer, self.bound = self.bound, self.bound | {self.vocabulary.time: False}
        try:
            return self._value(node).xreplace({sp.Symbol(self.vocabulary.time, real=True): t})
        finally:
            self.bound = outer

    def _at_time(self, items: Items) -> bool:
        """Whether the next group is a time, as in N(t - 1), and not a factor, as in N(1 - N(t)/K)."""
        if not next_is(items, "group") or len(parts := entries(items[0])) != 1:
            return False
        terms = [term for term in parts[0].children[0].children if isinstance(term, Tree)]
        return any(term.children[0] in self.clocks and (len(term.children) == 1 or self.vocabulary.time == "t")
                   for term in terms if isinstance(term.children[0], Token))  # fmt: skip

    def _state_or_symbol(self, token: Token, name: str, time: sp.Expr | None, starred: bool, items: Items) -> sp.Expr:
        vocabulary, place = self.vocabulary, offset(token)
        if (
            time is None
            and not starred
            and self._at_time(items)
            and (vocabulary.is_timed(name) or vocabulary.time == "t")
        ):
            time = self._time(entries(items.popleft())[0])
        if vocabulary.at_equilibrium:
            name = self._paper.state(name, time is not None, starred, place)
        if time is None and not vocabulary.closed and not self.bound:
            doubts.refuse_other_clock(vocabulary, name, items, place)
        if next_is(items, "group") and items[0].children[0] in ("(", "[") and len(words := words_in(items[0])) == 3:
            doubts.refuse_numbered(
                name, words[1], is_state=vocabulary.is_timed(name) and time is None, last=len(items) == 1
            )
        if vocabulary.is_timed(name, self.bound):
            if time is not None:
                return at(name, time)
            if vocabulary.at_equilibrium:
                return star(name)
            if starred:
                raise TextError(f"{name}* is an equilibrium value, which cannot stand in an equation.", place)
            self.bare_states.append(token)
            return at(name, NOW)
        is_unknown = starred and vocabulary.closed and vocabulary.resolve(f"{name}_star") not in vocabulary.known
        if is_unknown and name in vocabulary.varying:
            starred = False
        elif time is not None and name in vocabulary.repeating:
            return at(name, time)
        elif time is not None or is_unknown:
            states = ", ".join(sorted(vocabulary.timed))
            message = f"'{name}' is used as a state but has no equation. Add one, or use one of: {states}."
            if name in vocabulary.known and time is not None:
                raise TextError(message, place)
            raise UnknownNameError(message, place, f"{name}_star" if starred else name)
        if starred:
            name = vocabulary.resolve(f"{name}_star")
        return self._symbol(token, name, items)

    def _symbol(self, token: Token, name: str, items: Items) -> sp.Expr:
        vocabulary = self.vocabulary
        if name == "t" and vocabulary.time == "t":
            return t
        if name in vocabulary.known:
            return sp.Symbol(name, real=True)
        if name == vocabulary.time and not vocabulary.closed:
            raise TextError(
                f"'{name}' is the time, which may stand alone only in sin, cos and mod, or under the name t. "
                "If it is also a parameter, declare it.",
                offset(token),
            )
        if name == "inf" or (name == "pi" and vocabulary.closed):
            return sp.oo if name == "inf" else sp.pi
        if next_is(items, "group") and items[0].children[0] != "|" and name not in vocabulary.seen_alone:
            is_sum = len(parts := entries(items[0])) == 1 and any(
                w.type == "SIGN" for w in words_in(parts[0])[1:] if w in parts[0].children[0].children
            )
            latex = getattr(token, "latex", False)
            if not vocabulary.closed and not (
                is_sum and (latex or len(name) == 1) and name not in ("f", "g", "F", "G", "phi")
            ):
                close = suggestion(name, [*BUILT_IN, *vocabulary.functions])
                raise TextError(
                    f"'{name}(...)' is ambiguous. For a product write {name}*(...) or give {name} a value; for a "
                    f"function define it, or list it in functions. {close if close.startswith('Did') else ''}".strip(),
                    offset(token),
                )
        if vocabulary.closed and not (
            "_" in name
            and f"{name.rpartition('_')[0]}_" in {k[:-1] for k in vocabulary.symbols if k[-1] in vocabulary.indices}
        ):
            hint = suggestion(name, sorted(vocabulary.known))
            message = f"The model has no name '{name}'. {hint} A paper's own names go in `where`."
            raise UnknownNameError(message, offset(token), name)
        return sp.Symbol(name, real=True)

    def _exponential(self, token: Token, items: Items) -> sp.Expr:
        exponent = self._exponent(items) if next_is(items, "CARET") else sp.S.One
        if token == "e" and "e" in self.vocabulary.seen_alone:
            if exponent.is_Integer:
                return power(sp.Symbol("e", real=True), exponent)
            raise TextError("'e' is also a parameter here, so e^x is ambiguous. Write exp(x).", offset(token))
        if exponent.is_Rational:
            require_within("exponent", abs(exponent))
        return sp.exp(exponent)

    def _call(self, token: Token, name: str, items: Items) -> sp.Expr:
        while next_is(items, "PRIME"):
            name += items.popleft()
        exponent = self._exponent(deque([items.popleft(), items.popleft()])) if next_is(items, "CARET") else sp.S.One
        plain = name.rstrip("'")
        if exponent == -1:
            raise TextError(
                f"{name}^(-1) is ambiguous: the inverse function, or 1/{name}. "
                f"Write the inverse out, as in atan(x), or write 1/{name}(x).",
                offset(token),
            )
        function: Callable[..., sp.Expr]
        if plain in self.vocabulary.functions:
            function = sp.Function(name)
        elif name.lower() in FORMS and next_is(items, "group"):
            return power(read_form(self, name.lower(), entries(items.popleft())), exponent)
        elif name.startswith("log_"):
            base = self._symbol(token, name[4:], deque()) if not name[4:].isdigit() else int(name[4:])
            function = sp.log if name == "log_e" else lambda x: sp.log(x, base)
        elif name.lower() in BUILT_IN or name in OF_TIME:
            function = (BUILT_IN | OF_TIME)[name.lower()]
        else:
            raise TextError(f"'{name}' needs its arguments in brackets.", offset(token))
        if next_is(items, "group") and items[0].children[0] != "|":
            is_seasonal = function in WAVES + SAWTEETH and self.vocabulary.time not in self.vocabulary.known
            arguments = [(self._time if is_seasonal else self._value)(part) for part in entries(items.popleft())]
            if function is sp.exp and arguments[0].is_Rational:
                require_within("exponent", abs(arguments[0]))
            if function is sp.exp:  # sympy turns exp(n*log(2)) into a power at once
                for part in sp.Add.make_args(arguments[0]):
                    require_within("exponent", abs(part.as_coeff_Mul()[0]) if part.has(sp.log) else 0)
            return power(function(*arguments), exponent)
        return power(function(self._unbracketed(token, name, items)), exponent)

    def _unbracketed(self, token: Token, name: str, items: Items) -> sp.Expr:
        if not items or next_is(items, "TIMES") or name.rstrip("'") in self.vocabulary.functions:
            raise TextError(
                f"The function '{name}' needs an argument. If it is a parameter, give it a value.", offset(token)
            )
        argument = self._factor(items)
        follows_function = next_is(items, "NAME") and self.vocabulary.is_built_in(items[0])
        if not items or follows_function or (next_is(items, "TIMES") and items[0] == "*"):
            return argument
        pieces = [self._show(argument)]
        while items:
            sign = items.popleft() if next_is(items, "TIMES") else "*"
            pieces.append(sign + self._show(self._factor(items)))
        readings = [f"{name}({''.join(pieces[:n])}){''.join(pieces[n:])}" for n in range(len(pieces), 0, -1)]
        raise TextError(f"This is ambiguous: {' or '.join(readings)}. Add brackets.", offset(token))
