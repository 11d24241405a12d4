"""`Model`: a declaration together with its values."""

from collections.abc import Iterable, Mapping, Sequence
from dataclasses import replace
from typing import Any, TypeAlias

import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.model import reduction
from symhost.model.assumptions import declared_bounds, flatten, substitute
from symhost.model.definitions import names_in
from symhost.model.equations import state_and_step
from symhost.model.names import Parts, by_name, find_name, parts_of, same_name
from symhost.model.powers import with_numbers
from symhost.model.seasons import clock_terms, in_turn, repeating
from symhost.model.symbols import ByName, exact, name_of, rewrite, star, t, with_primes, without_floats, without_primes
from symhost.model.sympy_forms import Equations, as_dicts
from symhost.model.system import System
from symhost.model.time_domain import Kind
from symhost.model.totals import Total, level_of
from symhost.support.errors import InputError, suggestion
from symhost.support.result import Result

Formulas: TypeAlias = dict[sp.Expr, sp.Expr]
Past: TypeAlias = sp.Expr | float | Sequence[sp.Expr | float]


class Model(Result):
    """An immutable population model: a map with any lags, an ODE, or a delay equation.

    >>> N, r = sp.Function("N"), sp.Symbol("r")
    >>> model = Model({N(t + 1): r * N(t) * (1 - N(t - 1))}, parameters={r: 1.9})
    >>> model.kind, model.states, model.with_values({"r": 2.1}).values
    ('map', ('N',), {'r': 21/10})

    `equations` has keys like `N(t + 1)` or `N(t).diff(t)`, or is an `Eq` or a list of them; both sides may be
    matrices. A plain symbol as a key gives its derivative. A parameter is positive unless `assume`, its value,
    its range, its symbol or `signed` says otherwise; `signed` also names states that may be negative.
    `definitions` names helpers (`H` or `f(x)`). `indices={i: (1, n)}` makes each state named like `E_i` a family.
    `conserve` lists totals such as `Eq(S(t) + I(t), N)`; those that hold for every start are found without it.

    The equations may hold the time itself. `period` is that of this forcing, if sines and cosines do not tell it. In a
    map, a list of values for a parameter repeats from step to step. `history` gives the past of states for runs: a
    formula in the time, or for a map a list that ends at time 0.
    """

    values: ByName[sp.Expr]
    ranges: ByName[tuple[sp.Expr, sp.Expr]]
    start: ByName[sp.Expr]
    about: ByName[str]
    title: str
    source: str
    generation_time: sp.Expr | None
    period: sp.Expr | None
    history: ByName[sp.Expr | tuple[sp.Expr, ...]]
    parameters: ByName[sp.Symbol]

    _arguments: dict[str, Any]
    _declaration: reduction.Declaration
    _users_symbols: dict[str, sp.Symbol]
    _expansion: reduction.Expansion
    _system: System
    _compact: System

    def __init__(
        self,
        equations: Equations,
        parameters: Mapping[Any, Any] | None = None,
        *,
        assume: Iterable[Any] = (),
        ranges: Mapping[Any, tuple[Any, Any]] | None = None,
        start: Mapping[Any, Any] | None = None,
        about: Mapping[Any, str] | None = None,
        definitions: Mapping[Any, Any] | None = None,
        indices: Mapping[Any, tuple[Any, Any]] | None = None,
        signed: Iterable[Any] = (),
        conserve: Iterable[sp.Eq] | sp.Eq = (),
        generation_time: Any = None,
        period: sp.Expr | float | None = None,
        history: Mapping[str, Past] | Mapping[sp.Basic, Past] | None = None,
        title: str = "",
        source: str = "",
        _fixed: Iterable[str] = (),
        _own_symbols: bool = True,
        _patience: int = 1,
        _faces: Mapping[str, str] | None = None,
        _preamble: str = "",
    ) -> None:
        equations, definitions = as_dicts(equations, definitions or {})
        plain = _Plain(next(iter(equations)))
        if lists := repeating(parameters or {}):
            equations, definitions, parameters = _with_turns(
                equations, definitions, parameters or {}, lists, plain.time
            )
        arguments: dict[str, Any] = {
            "equations": equations, "assume": flatten(assume), "definitions": definitions,
            "indices": dict(indices or {}), "generation_time": generation_time, "title": title, "source": source,
            "parameters": parameters, "ranges": ranges, "start": start, "about": about, "signed": signed,
            "_fixed": _fixed, "_own_symbols": _own_symbols, "_patience": _patience, "_faces": dict(_faces or {}),
            "conserve": _as_equations(conserve), "_preamble": _preamble, "period": period,
            "history": dict(history or {}),
        }  # fmt: skip
        declaration = reduction.Declaration(
            tuple((plain(left), plain(right)) for left, right in equations.items()),
            tuple((plain(left), plain(right)) for left, right in arguments["definitions"].items()),
            tuple(r.func(plain(r.lhs), plain(r.rhs), evaluate=False) for r in arguments["assume"]),
            tuple((name_of(i), plain(first), plain(last)) for i, (first, last) in arguments["indices"].items()),
            tuple((plain(total.lhs), plain(total.rhs)) for total in arguments["conserve"]),
        )
        own = plain.own if _own_symbols else {}
        declared = [bound for name, symbol in own.items() for bound in declared_bounds(name, symbol)]
        vars(self).update(
            _declaration=replace(declaration, assume=(*declaration.assume, *declared)),
            generation_time=None if generation_time is None else plain(generation_time),
            period=None if period is None else plain(period),
            _users_symbols=own,
        )
        self._take_values(arguments)
        self._take_history(arguments["history"], plain)
        if lists and not self._system.domain.is_discrete:
            raise InputError(
                f"A list of values for '{name_of(next(iter(lists)))}' repeats from step to step, so it needs a map. "
                "In continuous time write cases, as in piecewise(a, mod(t, 1) < 1/2, b)."
            )
        if period is not None and not _is_timed(self._expansion):
            raise InputError("A `period` is given, but the equations do not depend on the time. Remove it.")

    def _take_history(self, history: Mapping[object, Past], plain: "_Plain") -> None:
        found: dict[str, sp.Expr | tuple[sp.Expr, ...]] = {}
        for name, past in by_name(history, (*self.states, *self._compact.states)).items():
            if name not in self.states and name not in self._compact.states:
                raise InputError(f"The history names '{name}', which is not a state. {suggestion(name, self.states)}")
            if isinstance(past, Sequence) and not isinstance(past, str):
                found[name] = tuple(exact(value, f"The history of {name}") for value in past)
            else:
                found[name] = plain(past)
        vars(self).update(history=ByName(found))

    def _take_values(self, arguments: dict[str, Any]) -> None:
        names = _names(self._declaration, dict(arguments["parameters"] or {}))
        for key in ("parameters", "ranges", "start", "about"):
            arguments[key] = ByName(by_name(dict(arguments[key] or {}), names))
        arguments["signed"] = frozenset(find_name(key, names) for key in arguments["signed"])
        arguments["_fixed"] = frozenset(arguments["_fixed"])
        given = arguments["parameters"].items()
        vars(self).update(
            _arguments=arguments,
            values=ByName({name: exact(v, f"The value of {name}") for name, v in given if v is not None}),
            ranges=ByName({name: as_range(name, ends) for name, ends in arguments["ranges"].items()}),
            start=ByName({name: exact(v, f"The start of {name}") for name, v in arguments["start"].items()}),
            about=arguments["about"],
            title=arguments["title"],
            source=arguments["source"],
        )
        self._reduce()
        self._check_names()
        self._check_values()

    def _reduce(self) -> None:
        declaration, own, signed = self._declaration, self._users_symbols, self._arguments["signed"]
        settings = tuple((name, self.values[name]) for name in sorted(declaration.settings) if name in self.values)
        expansion = reduction.expand(declaration, settings)
        totals = expansion.totals_from(self.start)
        if totals:
            vars(self).update(values=ByName({**self.values, **self._levels_from_start(totals)}))
        in_totals = [name for total in totals for name in sorted(map(str, total.parameters))]
        signed_levels = {str(total.level) for total in totals if _may_be_negative(total, signed)}
        any_sign = signed | (signed_levels - set(expansion.parameters))
        seen = {
            name: [
                *self.ranges.get(name, ()),
                self.values.get(name, sp.S.One),
                sp.Integer(-1 if name in any_sign else 1),
            ]
            for name in (*expansion.parameters, *in_totals)
        }
        symbols = reduction.signs(declaration, expansion, own, seen)
        fixed = tuple(
            (name, value)
            for name, value in self.values.items()
            if name in symbols and (value is sp.oo or name in self._arguments["_fixed"])
        )
        order = sorted(symbols, key=[*self._arguments["parameters"], *symbols].index)
        key = declaration, settings, tuple(symbols[name] for name in order), fixed, signed, self._arguments["_patience"]
        system = reduction.reduce(*key, totals, False)
        vars(self).update(
            _expansion=expansion,
            _system=system,
            _compact=reduction.reduce(*key, totals, True) if expansion.index else system,
            parameters=ByName({name: own.get(name, symbols[name]) for name in order}),
        )

    def _levels_from_start(self, totals: Iterable[Total]) -> dict[str, sp.Expr]:
        """The values of declared levels that are given none."""
        numbers = {sp.Symbol(name, real=True): value for name, value in self.values.items()}
        levels = {}
        for total in totals:
            if total.is_declared and total.level.is_Symbol and total.level not in numbers:
                level = level_of(total, self.start)
                if level is not None and (value := with_numbers(level, numbers)).is_number and value.is_finite:
                    levels[total.level.name] = value
        return levels

    def _check_names(self) -> None:
        declaration = self._declaration
        helper_parts = {name for _, body in declaration.definitions for name in names_in(body)}
        known = [*self.parameters, *sorted(declaration.settings)]
        for name in (*self._arguments["parameters"], *self.ranges):
            if name in self._expansion.helpers.bodies or name in self.states:
                raise InputError(f"'{name}' has an equation, so it cannot be given a value as a parameter too.")
            if name not in known and name not in helper_parts and not self._is_written(name):
                if total := next((total for total in self._expansion.totals if str(total.level) == name), None):
                    raise InputError(
                        f"The equations have no parameter '{name}', and the start sets the total {total.sum_text}. "
                        f'To give its level a name, add conserve = ["{total}"].'
                    )
                raise InputError(f"The equations have no parameter '{name}'. {suggestion(name, known)}")
        for name in self.start:
            if name not in self.states and name not in self._compact.states:
                raise InputError(f"The start names '{name}', which is not a state. {suggestion(name, self.states)}")
        known += [*self.states, *self._expansion.helpers.bodies, *self._system.functions, *helper_parts]
        used = [*declaration.assume, *(time for time in (self.generation_time, self.period) if time is not None)]
        for name in {name for item in used for name in names_in(item)} | self._arguments["signed"]:
            if name not in known and name not in [star(state).name for state in self.states]:
                raise InputError(f"'{name}' is not in the equations. {suggestion(name, known)}")
        for state in self.states:
            if star(state).name in self.parameters:
                raise InputError(f"'{star(state)}' is the name of the equilibrium of {state}. Rename the parameter.")

    def _is_written(self, name: str) -> bool:
        return any(name in names_in(right) for _, right in self._declaration.equations)

    def _check_values(self) -> None:
        for name, value in self.values.items():
            own = self.parameters.get(name)
            if value is -sp.oo:
                raise InputError(f"{name} = -inf is not supported. Change its sign in the equations.")
            if own is not None and ((own.is_positive and value <= 0) or (own.is_nonnegative and value < 0)):
                raise InputError(
                    f"{name} = {value} is not possible: the equations divide by {name}, or its symbol is declared "
                    "positive. Choose another value, or declare the symbol as real."
                )
        numbers = {sp.Symbol(name, real=True): value for name, value in self.values.items()}
        for relation in self._declaration.assume:
            written = relation.func(*map(self._expansion.helpers.write_out, relation.args), evaluate=False)
            gap = with_numbers(written.lhs, numbers) - with_numbers(written.rhs, numbers)
            if gap.free_symbols and gap.free_symbols <= set(numbers):
                gap = gap.evalf(subs=numbers)
            if gap.is_number and gap.is_extended_real and relation.func(gap, 0) is sp.false:
                shown = ", ".join(f"{s} = {float(numbers[s]):g}" for s in sorted(written.free_symbols, key=str))
                raise InputError(f"{shown} breaks the assumption {relation}. Change the value or the assumption.")

    @property
    def kind(self) -> Kind:
        """'map', 'ode' or 'dde'."""
        return self._system.domain.kind

    @property
    def states(self) -> tuple[str, ...]:
        return self._system.states

    @property
    def equations(self) -> dict[sp.Expr, sp.Expr]:
        """The equations with helpers and families written out; for a map, each gives the state at t + 1."""
        left = (lambda f: f(t + 1)) if self._system.domain.is_discrete else (lambda f: f(t).diff(t))
        pairs = zip(self.states, self._system.rhs, strict=True)
        return {left(sp.Function(state)): self._in_own_symbols(rhs) for state, rhs in pairs}

    @property
    def assumptions(self) -> tuple[sp.Rel, ...]:
        """Everything assumed of the parameters, the default signs included."""
        stated = list(self._system.assumptions)
        defaults = [
            (sp.Gt if p.is_positive else sp.Ge)(p, 0, evaluate=False)
            for p in self._system.parameters
            if p.is_nonnegative and not any(r.rel_op != "!=" and r.gts == p and r.lts.is_number for r in stated)
        ]
        return tuple(substitute(relation, self._own) for relation in defaults + stated)

    def with_values(self, values: Mapping[Any, Any]) -> "Model":
        """A copy with other values for some parameters. An infinite value takes the limit."""
        given = self._arguments["parameters"]
        return self._changed(parameters={**given, **by_name(dict(values), {*given, *self._system.names})})

    def _changed(self, **arguments: Any) -> "Model":
        if not set(arguments) <= {"parameters", "_fixed"}:
            return Model(**(self._arguments | arguments))
        # A search changes the values thousands of times, and the equations need not be read again.
        changed = object.__new__(Model)
        kept = ("_declaration", "generation_time", "period", "history", "_users_symbols")
        vars(changed).update({key: vars(self)[key] for key in kept})
        changed._take_values(self._arguments | arguments)
        return changed

    @property
    def _own(self) -> dict[sp.Symbol, sp.Symbol]:
        return {p: self.parameters[p.name] for p in self._system.parameters if p != self.parameters[p.name]}

    def _in_own_symbols(self, expr: Any) -> Any:
        return without_primes(expr.xreplace(self._own)) if self._system.functions else expr.xreplace(self._own)

    @property
    def _step(self) -> int:
        """j in the `N(t + j)` that the user wrote on the left, so that reports keep their convention."""
        return max(state_and_step(left)[1] or 0 for left, _ in self._declaration.equations)

    def __setattr__(self, name: str, value: Any) -> None:
        raise AttributeError("Models are immutable. Use with_values() to get a changed copy.")

    @property
    def _identity(self) -> tuple[Any, ...]:
        system = self._system
        bounds = frozenset((*system.assumptions, *system.constraints))
        values = frozenset(self.values.items())
        return system.domain, system.states, system.rhs, system.totals, bounds, system.signed, values

    def __eq__(self, other: object) -> bool:
        return isinstance(other, Model) and self._identity == other._identity

    def __hash__(self) -> int:
        return hash(self._identity)

    def __reduce__(self) -> tuple[Any, ...]:
        return _rebuild, (self._arguments,)


def _names(declaration: reduction.Declaration, parameters: Mapping[object, object]) -> set[str]:
    """Every name in the model, with the members of its families."""
    names = set(declaration.names) | declaration.settings
    values = {find_name(key, names): value for key, value in parameters.items() if value is not None}
    sizes = [(name, exact(values[name], f"The value of {name}")) for name in sorted(declaration.settings & set(values))]
    expansion = reduction.expand(declaration, tuple(sizes))
    in_totals = sorted(p.name for total in expansion.totals for p in total.parameters)
    first: dict[Parts, str] = {}
    for name in (*expansion.rhs, *expansion.parameters, *expansion.helpers.bodies, *in_totals):
        if first.setdefault(parts_of(name), name) != name:
            raise InputError(f"'{first[parts_of(name)]}' and '{name}' are one name. Spell it one way, or rename one.")
    return {*first.values(), *(name for name in names - {*first.values()} if not same_name(name, first.values()))}


def _is_timed(expansion: reduction.Expansion) -> bool:
    return any(True for rhs in expansion.rhs.values() for _ in clock_terms(rhs, expansion.rhs))


def _with_turns(
    equations: Formulas, definitions: Formulas, parameters: Mapping[object, object],
    lists: Mapping[object, Sequence[object]], time: sp.Symbol,
) -> tuple[Formulas, Formulas, dict[object, object]]:  # fmt: skip
    """A list of values for K makes it a helper K(t), which takes the parameters K_0, K_1 and so on in turn."""
    whole = sp.Tuple(*equations.values(), *definitions.values())
    taken, values, turns, timed = names_in(whole), dict(parameters), Formulas(), Formulas()
    for key, numbers in lists.items():
        name = find_name(key, taken)
        members = [f"{name}_{j}" for j in range(len(numbers))]
        if name not in taken:
            raise InputError(f"The equations have no parameter '{name}'. {suggestion(name, sorted(taken))}")
        if clash := next((member for member in members if same_name(member, taken)), None):
            raise InputError(f"The values of {name} would be called {', '.join(members)}. Rename '{clash}'.")
        del values[key]
        values |= zip(members, numbers, strict=True)
        turns[sp.Function(name)(time)] = in_turn(members, time)
        timed |= {symbol: sp.Function(name)(time) for symbol in whole.free_symbols if name_of(symbol) == name}
    equations, definitions = (
        {left: sp.sympify(right, strict=True).xreplace(timed) for left, right in part.items()}
        for part in (equations, definitions)
    )
    return equations, definitions | turns, values


def _as_equations(conserve: Iterable[sp.Eq] | sp.Eq) -> list[sp.Eq]:
    given = list(conserve) if isinstance(conserve, Iterable) and not isinstance(conserve, str) else [conserve]
    for item in given:
        if not isinstance(item, sp.Eq):
            raise InputError(f"`conserve` takes equations such as S + I + R = N (in sympy, Eq), not {item!r}.")
    return given


def _may_be_negative(total: Total, signed: frozenset[str]) -> bool:
    positive = {p: sp.Dummy(positive=True) for p in total.parameters if p.name not in signed}
    return any(total.states[j] in signed or not total.weights[j].xreplace(positive).is_positive for j in total.members)


def _rebuild(arguments: dict[str, Any]) -> Model:
    return Model(**arguments)


def as_range(name: str, ends: Any) -> tuple[sp.Expr, sp.Expr]:
    if isinstance(ends, str) or not hasattr(ends, "__len__") or len(ends) != 2:
        raise InputError(f"The range of {name} must be two numbers, such as [0.1, 5].")
    low, high = (exact(end, f"An end of the range of {name}") for end in ends)
    if not (low.is_finite and high.is_finite and low < high):
        raise InputError(f"The range of {name} must run from a smaller to a larger finite number.")
    return low, high


class _Plain:
    """Puts the user's expressions on plain real symbols, and remembers the user's own."""

    def __init__(self, first_left_side: Any) -> None:
        times: set[sp.Symbol] = getattr(first_left_side, "free_symbols", set())
        self.time = next(iter(times)) if len(times) == 1 else t
        self.own: dict[str, sp.Symbol] = {}
        self.spellings: dict[str, str] = {}

    def __call__(self, given: Any) -> sp.Expr:
        if isinstance(given, str):
            raise InputError(f"Model takes sympy expressions, not the text {given!r}. Use parse() for text.")
        if not isinstance(given, sp.Basic):
            return exact(given, "An expression that is not from sympy")
        return rewrite(with_primes(without_floats(given).xreplace({self.time: t})), self._node)

    def _name(self, node: sp.Symbol | AppliedUndef) -> str:
        name = name_of(node)
        if self.spellings.setdefault(name, node.name) != node.name:
            raise InputError(f"'{self.spellings[name]}' and '{node.name}' would both be called '{name}'. Rename one.")
        return name

    def _node(self, node: sp.Basic) -> sp.Basic | None:
        if isinstance(node, AppliedUndef):
            return sp.Function(self._name(node))(*node.args)
        if isinstance(node, sp.Heaviside):
            return sp.Piecewise((1, node.args[0] > 0), (0, True))
        if not node.is_Symbol or node.is_Dummy:
            return None
        if node.name == self.time.name:
            return t
        if self.own.setdefault(self._name(node), node) != node:
            raise InputError(
                f"Two different symbols are both called '{name_of(node)}'; they probably differ in assumptions "
                "such as positive=True. Create the symbol once and use it throughout."
            )
        return sp.Symbol(name_of(node), real=True)
