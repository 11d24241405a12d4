"""`lambdify`: any derived expression as a numpy function of the parameters."""

from collections.abc import Callable, Mapping, Sequence
from typing import Any

import numpy as np
import sympy as sp
from sympy.core.function import AppliedUndef

from symhost.algebra.shorthand import leaves, unfold
from symhost.evaluate.arrays import Array, as_double, on_arrays, stack
from symhost.model.limit import at_infinity
from symhost.model.model import Model
from symhost.model.symbols import name_of, star, t
from symhost.numeric.point.analysis import analyse_equilibria, require_model
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.sweep.grids import extent
from symhost.numeric.sweep.survey import Survey
from symhost.numeric.sweep.sweep import Sweep
from symhost.support.errors import InputError, suggestion
from symhost.symbolic.companion import companion


def lambdify(expr: Any, model: Model | Equilibrium) -> Callable[..., Any]:
    """A function of keyword arguments (or of one dict), all of which broadcast against each other.

    `expr` is an expression, an inequality, a matrix or a list. A parameter that is not passed keeps its value.
    `P_star` is solved for, at the given equilibrium or else at coexistence, and is NaN where that is not feasible or
    not unique. A state at a general point is passed by its name, and `lambda` may be written `lambda_`.

    >>> import symhost as sh
    >>> model = sh.parse("N[t+1] = r*N[t]*(1 - N[t-1])", {"r": 2})
    >>> lambdify(sh.analyse(model).coexistence.jacobian, model)(r=[1.5, 3]).tolist()
    [[[1.0, -0.5], [1.0, 0.0]], [[1.0, -2.0], [1.0, 0.0]]]
    """
    return _Function(expr, model)


def _comparisons(test: sp.Basic) -> list[sp.Basic]:
    return [part for arg in test.args for part in _comparisons(arg)] if isinstance(test, sp.And | sp.Or) else [test]


class _Function:
    def __init__(self, expr: Any, owner: Model | Equilibrium) -> None:
        self.equilibrium = owner if isinstance(owner, Equilibrium) else None
        self.model = owner.model if isinstance(owner, Equilibrium) else owner
        require_model(self.model)
        self.given = expr
        try:
            table = np.array(
                expr.tolist()
                if isinstance(expr, sp.MatrixBase)
                else list(expr.values())
                if isinstance(expr, Mapping)
                else expr,
                object,
            )
            entries = [sp.sympify(entry, strict=True) for entry in table.ravel()]
        except (sp.SympifyError, ValueError):
            entries = [None]
        if None in entries:
            raise InputError(
                f"lambdify takes sympy expressions, not {expr!r:.60}. The notes of a result say why one is missing."
            )
        self.shape, self.is_test = table.shape, all(e.is_Relational or e.is_Boolean for e in entries)
        if self.is_test:
            self.tests, self.table_shape = entries, self.shape
            self.comparisons = list(dict.fromkeys(part for test in entries for part in _comparisons(test)))
            entries = [sp.Piecewise((1, part), (0, True)) for part in self.comparisons]
            self.shape = (len(entries),)
        self.uses = sorted(
            {f for e in entries for f in e.atoms(AppliedUndef) if name_of(f) in self.model.states}, key=str
        )
        held = {use: sp.Dummy() for use in self.uses}
        self.entries = [e.xreplace(held) for e in entries]
        self.inputs = {
            s: name_of(s) for s in sorted({s for e in self.entries for s in leaves(e)} - set(held.values()), key=str)
        }
        slots = {slot.value: slot.name for slot in companion(self.model._system)}
        self.inputs |= {dummy: slots.get(use, str(use)) for use, dummy in held.items()}
        self.fallback = {self.inputs[dummy]: name_of(use) for use, dummy in held.items() if use.args != (t,)}
        on_arrays(self.entries, self.inputs)

    def __call__(self, values: Mapping[Any, Any] | None = None, /, **keywords: Any) -> Any:
        given = self._read({**(values or {}), **keywords})
        stars = {star(state).name: j for j, state in enumerate(self.model.states)}
        known = {name: as_double(value) for name, value in self.model.values.items()} | given
        known |= {name: given[state] for name, state in self.fallback.items() if state in given and name not in given}
        with np.errstate(all="ignore"):
            if wanted := [name for name in self.inputs.values() if name in stars and name not in given]:
                states = self._solve({name: v for name, v in given.items() if name in self.model.parameters})
                known |= {name: states[..., stars[name]] for name in wanted}
            if missing := [name for name in self.inputs.values() if name not in known]:
                raise InputError(f"There is no value for {', '.join(missing)}. Pass it, as in f({missing[0]}=1).")
            shape = np.broadcast_shapes(*map(np.shape, given.values()))
            result = self._evaluate(self.entries, [known[name] for name in self.inputs.values()], shape)
        return (self._truths(result) if self.is_test else result)[()]

    def _truths(self, outcomes: Array) -> Array:
        """A comparison that is undefined is false, and leaves the rest of an `or` to decide."""

        def truth(test: sp.Basic) -> Array:
            if isinstance(test, sp.And | sp.Or):
                return (np.all if isinstance(test, sp.And) else np.any)([truth(part) for part in test.args], axis=0)
            return outcomes[..., self.comparisons.index(test)] == 1

        truths = np.array([truth(test) for test in self.tests], bool).reshape(len(self.tests), *outcomes.shape[:-1])
        return np.moveaxis(truths, 0, -1).reshape((*outcomes.shape[:-1], *self.table_shape))

    def _read(self, arguments: Mapping[Any, Any]) -> dict[str, Array]:
        names = [*self.model.parameters, *self.inputs.values(), *self.model.states]
        given = {}
        for key, value in arguments.items():
            name = name_of(key) if name_of(key) in names else name_of(key).removesuffix("_")
            if name not in names:
                raise InputError(f"There is no parameter or variable '{name}'. {suggestion(name, names)}")
            if name in self.model.values and self.model.values[name] is sp.oo:
                raise InputError(f"{name} is infinite in this model, so it has left the formulas. Use a finite one.")
            try:
                given[name] = np.asarray(value, complex if np.iscomplexobj(value) else float)
                np.broadcast_shapes(*map(np.shape, given.values()))
            except (TypeError, ValueError):
                raise InputError(f"{name} must be a number, or an array that broadcasts against the others.") from None
        return given

    def _evaluate(self, entries: Sequence[sp.Expr], values: list[Any], shape: tuple[int, ...]) -> Array:
        result = stack(on_arrays(entries, self.inputs)(*values)(), self.shape, shape)
        for j, (symbol, name) in enumerate(self.inputs.items()):
            if name in self.model.parameters and (infinite := np.isposinf(values[j].real)).any():
                large = sp.Dummy(positive=True)
                limits = [at_infinity(unfold(e).xreplace({symbol: large}), large) for e in entries]
                limit = self._evaluate(limits, [*values[:j], np.float64(1), *values[j + 1 :]], shape)
                result = np.where(infinite.reshape(infinite.shape + (1,) * len(self.shape)), limit, result)
        return result

    def _solve(self, given: Mapping[str, Array]) -> Array:
        eq = self.equilibrium or self._source()
        near = (
            eq.values
            if eq is not None and (self.equilibrium or len(eq._branch.support) < len(self.model._compact.states))
            else None
        )
        name = next(iter(self.model.parameters), None)
        if not given and (name is None or near):
            return np.array(list((near or analyse_equilibria(self.model).coexistence.values or {}).values()))
        given = given or {str(name): np.asarray(as_double(self.model.values.get(str(name), sp.nan)))}
        sweep = Sweep(self.model, extent({name: np.ravel(v.real) for name, v in given.items()}), near)
        shape = np.broadcast_shapes(*map(np.shape, given.values()))
        flat = [np.broadcast_to(v.real, shape).ravel() for v in given.values()]
        return Survey(sweep, flat).followed_states.reshape(*shape, -1)

    def _source(self) -> Equilibrium | None:
        """The one equilibrium that the expression was taken from, if it can be told."""
        implicit = [eq for eq in analyse_equilibria(self.model).equilibria if eq.exact is None and eq.feasible]
        sources = [eq for eq in implicit if any(self.given is part or self.given == part for part in _formulas(eq))]
        return sources[0] if len(sources) == 1 else None


def _formulas(eq: Equilibrium) -> list[Any]:
    return [eq.jacobian, eq.characteristic, eq.conditions, *eq.conditions, *(c.positive for c in eq.conditions)]
