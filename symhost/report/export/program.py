"""What all targets share: a first-order system on safe names, and a printer for its formulas."""

import re
from collections.abc import Collection, Mapping
from contextlib import suppress
from dataclasses import dataclass
from itertools import chain, count
from typing import Any

import numpy as np
import sympy as sp

from symhost.algebra.calculus import at_zero, derivative
from symhost.algebra.cancellation import accurate_when_rare
from symhost.dynamics.histories import histories_of
from symhost.dynamics.levels import Levels
from symhost.dynamics.runs import recorded, started
from symhost.dynamics.starts import completed, doubles, require_rates
from symhost.evaluate.arrays import as_double
from symhost.evaluate.forcing import longest_period, longest_step, switch_times, values_of
from symhost.model.model import Model
from symhost.model.seasons import SAWTEETH, WINDOW, switches_in
from symhost.model.symbols import at, gamma_quantile, name_of, t
from symhost.report.formulas.plain import Plain
from symhost.support.errors import InputError
from symhost.symbolic.companion import companion, next_values

PAST = sp.Function("past")  # past(state, delay)
UNTIL, NIL = 100.0, 1e-200
STIFF = 2000.0  # a rate of decay that would hold an explicit method to some 1e5 steps


@dataclass(frozen=True)
class Language:
    """`forms` are format strings by the name of a function or an operation."""

    forms: Mapping[str, str]
    reserved: Collection[str]
    longest: int = 60
    ignores_case: bool = False


class Program:
    """`rhs` is in the symbols `states` and `parameters`, whose names are safe in the language."""

    def __init__(self, model: Model, language: Language) -> None:
        require_rates(model)
        self.model, self.kind, self.language, system = model, model.kind, language, model._system
        self._taken = {name.lower() if language.ignores_case else name for name in language.reserved}
        self.remarks = [
            " ".join(text.encode("ascii", "replace").decode().split()) for text in (model.title, model.source) if text
        ]
        slots = companion(system)
        self.states = [self.symbol(slot.name) for slot in slots]
        self.remarks += [
            f"{x} is {s.state} {s.lag} step(s) earlier." for x, s in zip(self.states, slots, strict=True) if s.lag
        ]
        self._numbers = {p: as_double(model.values[p.name]) for p in system.parameters_of_runs}
        self.remarks += [
            f"The start must have {total}. The equations are taken at the state brought on to that level."
            for total in system.totals
            if not total.is_everywhere
        ]
        self.is_forced, self._pasts = system.is_forced, histories_of(model, dict(model.history))
        self.start = self._start()
        rhs = self._frozen(self._without_integrals(next_values(system, system.rhs_of_runs)))
        history = {
            model.states.index(name): e
            for name, e in self._pasts.items()
            if self.kind == "dde" and isinstance(e, sp.Basic)
        }
        renamed = {
            p: self.symbol(p.name) for p in system.parameters_of_runs if sp.Tuple(*rhs, *history.values()).has(p)
        }
        self.history = {j: past.xreplace(renamed) for j, past in history.items()}
        self.parameters = {new: float(self._numbers[p]) for p, new in renamed.items()}
        uses = {slot.value: x for slot, x in zip(slots, self.states, strict=False)}
        for use in (use for use in system.occurrences(sp.Tuple(*rhs)) if use not in uses):
            uses[use] = PAST(uses[at(name_of(use))], (t - use.args[0]).xreplace(renamed))
        densities = set(uses.values())
        self.rhs = [accurate_when_rare(e.xreplace(uses | renamed), densities) for e in rhs]
        self.delays = [float(call.args[1].xreplace(self.parameters)) for call in sp.Tuple(*self.rhs).atoms(PAST)]
        self.remarks = [re.sub(r"[^ -~]|\\", "?", remark)[:200] for remark in self.remarks]

    def symbol(self, wish: str) -> sp.Symbol:
        language = self.language
        stem = re.sub(r"[^A-Za-z0-9_]", "", wish)
        stem = (stem if stem[:1].isalpha() else f"x{stem}")[: language.longest]
        options = chain(
            [stem, f"{stem[: language.longest - 1]}_"],
            (f"{stem[: language.longest - len(str(n))]}{n}" for n in count(2)),
        )
        name = next(n for n in options if (n.lower() if language.ignores_case else n) not in self._taken)
        self._taken.add(name.lower() if language.ignores_case else name)
        self.remarks += [f"{name} is the model's {wish}."] * (name != wish)
        return sp.Symbol(name, real=True)

    def _start(self) -> list[float]:
        model, levels = self.model, Levels(self.model, {})
        try:
            start = [float(doubles(value)) for value in completed(model, {}, {})]
        except InputError:
            if levels.states.intersection(model.start) and set(model.states) <= set(model.start):
                raise  # it is off a declared level
            self.remarks.append("The model gives no start, so every state starts at 1.")
            even = levels.evenly()
            if even:
                self.remarks.append("Those in a conserved total share its level instead.")
            start = [float(even.get(slot.state, 1.0)) for slot in companion(model._system)]
        return start

    def _value(self, expr: sp.Expr) -> float:
        return float(values_of([expr], self._numbers)[0])

    def _without_integrals(self, rhs: list[sp.Expr]) -> list[sp.Expr]:
        integrals = sorted(sp.Tuple(*rhs).atoms(sp.Integral), key=sp.default_sort_key)
        added = {integral: self.symbol(f"I{j}") for j, integral in enumerate(integrals, 1)}
        self.states += added.values()
        if self.kind == "dde":  # the stages and the integrals start at what the history has left
            flow = started(self.model, np.array(self.start), (), self._pasts)[0]
            self.start = recorded(flow, np.zeros(1), [(0.0, flow.numbers)], integrals)[0].tolist()
        if added:
            self.remarks.append(
                "Integrals over windows are the states I1 and on. Their starts must agree with the history."
            )
        ends = [[i.function.xreplace({WINDOW: end}) for end in i.limits[0][1:]] for i in integrals]
        return [*(e.xreplace(added) for e in rhs), *(upper - lower for lower, upper in ends)]

    def _frozen(self, rhs: list[sp.Expr]) -> list[sp.Expr]:
        special = sp.Tuple(*rhs).atoms(gamma_quantile, sp.LambertW)
        if any(call.has(t) for call in special):
            raise InputError("Lambert's W of a state or of the time cannot be exported. Write it another way.")
        if special:
            self.remarks.append(
                "Gamma quantiles and Lambert's W are written as numbers. Export again after changing what they hold."
            )
        return [e.xreplace({call: sp.Float(self._value(call), 17) for call in special}) for e in rhs]

    @property
    def has_jumps(self) -> bool:
        return any(rate.has(sp.Piecewise, *SAWTEETH) for rate in self.rhs)

    @property
    def floors(self) -> list[float]:
        """Absolute tolerances. Densities that can die out together have none, so that a trough keeps its digits."""
        system = self.model._system
        usual = (1e-10 if self.has_jumps else 1e-14) * min((abs(x) for x in self.start if x), default=1.0)
        dying = {j for j, state in enumerate(system.states) if state not in system.signed}
        rates = [system.steady(rate) for rate in system.rhs]
        while fed := {
            j for j in dying if at_zero(rates[j], [system.stars[k] for k in sorted(dying)])[0] not in (0, sp.nan)
        }:
            dying -= fed
        return [NIL if j in dying and x else 1e-10 * usual if j in dying else usual for j, x in enumerate(self.start)]

    @property
    def is_stiff(self) -> bool:
        """Whether some state decays very fast, at the start or at the end of a short run."""
        system = self.model._system
        decays = [
            system.steady(derivative(rate, at(state))) for state, rate in zip(system.states, system.rhs, strict=True)
        ]
        rows = [self.start[: len(system.states)]]
        with suppress(InputError):
            flow = started(self.model, np.array(rows[0]), (), self._pasts, 1e-5)[0]
            flow.most_steps = 5000
            rows += flow.advance(np.linspace(0, UNTIL, 20))[:, : len(system.states)].tolist()
        numbers = (self._numbers | {t: 0.0} | dict(zip(system.stars, row, strict=True)) for row in rows)
        return any((values_of(decays, own) < -STIFF).any() for own in numbers)

    @property
    def longest_step(self) -> float:
        """So that no season, and nothing within a delay, is stepped over."""
        system, numbers = self.model._system, self._numbers
        span = 2 * longest_period(system.clock_terms, numbers) or 100 * UNTIL
        jumps = switch_times(switches_in(sp.Tuple(*system.rhs), system.states), numbers, 0, span)
        limits = [longest_step(system.clock_terms, numbers, 0, span, jumps), *np.diff(jumps), *self.delays]
        return float(f"{min(UNTIL / 100, *(limit / 4 for limit in limits if limit)):.2g}")

    @property
    def jacobian(self) -> list[list[sp.Expr]]:
        return [[derivative(e, x) for x in self.states] for e in self.rhs]

    def code(self, expr: sp.Basic) -> str:
        return _Printer(self.language.forms, self.states)(expr)


class _Printer(Plain):
    def __init__(self, forms: Mapping[str, str], states: list[sp.Symbol]) -> None:
        super().__init__()
        self.forms, self.states = forms, states

    def __call__(self, node: Any) -> str:
        if isinstance(node, sp.And | sp.Or):
            return f" {'&' if isinstance(node, sp.And) else '|'} ".join(self.bracket(self(arg)) for arg in node.args)
        if node.is_Relational:
            return f"({self(node.lhs)}) {node.rel_op} ({self(node.rhs)})"
        return super().__call__(node)

    def _call(self, name: str, *args: str) -> str:
        return (
            self.forms[name].format(*args) if name in self.forms else self.forms["call"].format(name, ", ".join(args))
        )

    def root(self, base: sp.Expr) -> str:
        return self._call("sqrt", self(base))

    def power(self, base: sp.Expr, exponent: sp.Expr) -> str:
        return self._call(
            "power",
            *(self(x) if x.is_Symbol or (x.is_Integer and x > 0) else self.bracket(self(x)) for x in (base, exponent)),
        )

    def special(self, node: Any) -> str:
        if node in (sp.E, sp.pi):
            return repr(float(node))
        if node.func == PAST:
            index = self.states.index(node.args[0])
            return self.forms["past"].format(name=node.args[0], index=index, number=index + 1, delay=self(node.args[1]))
        if isinstance(node, sp.Piecewise):
            (value, test), *others = node.args
            rest = self(sp.Piecewise(*others)) if others else "(0/0)"
            return self(value) if test is sp.true else self._call("if", self(test), self(value), rest)
        if isinstance(node, sp.Min | sp.Max):
            return self._call(node.func.__name__.lower(), self(node.args[0]), self(node.func(*node.args[1:])))
        return self._call(node.func.__name__.lower(), *map(self, node.args))
