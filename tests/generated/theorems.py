"""What a derivation states of a model must agree with its numerical roots, at any values."""

import random
import time
from itertools import combinations

import numpy as np
import sympy as sp
from generated.models import generate
from generated.tally import Tally

import symhost as sh
from symhost.algebra.shorthand import shorthands_in, unfold
from symhost.algebra.signs import Inequality
from symhost.prover.logic import All, fold, gaps

SLOW = 60  # seconds for one derivation
PLACES = 6
CLEAR = 1e-7


def holds(statement, eq):
    """A comparison that is undefined is false."""
    return fold(statement, lambda leaf: (eq._point.signs([leaf.gap])[0] or -1) > 0, all, any)


def numbers(exprs, eq):
    known = {eq.model.parameters[name]: value for name, value in eq.model.values.items() if name in eq.model.parameters}
    known |= {sp.Symbol(f"{name}_star", real=True): sp.Float(value, 30) for name, value in eq.values.items()}
    return [e.xreplace({x: sp.Float(value, 60) for x, value in known.items()}) for e in exprs]


class TheoremTrial(Tally):
    def run(self, model=None):
        draw = random.Random(self.seed)
        self.model = model = model or generate(self.seed).model()
        name = draw.choice([name for name in model.values if name in model.parameters])
        began = time.process_time()
        sh.derive(model, solve_for=name).to_dict()
        if time.process_time() - began > SLOW:
            self.late.append(f"seed {self.seed}: the derivation took {time.process_time() - began:.0f} s")
        for _ in range(PLACES):
            values = {p: f"{float(value) * draw.lognormvariate(0, 0.8):.4e}" for p, value in model.values.items()}
            try:
                self.here = model.with_values(values)
            except sh.InputError:
                continue
            analysis = sh.analyse(self.here, solve_for=name)
            for eq in analysis.equilibria:
                self.theorem(eq)
            self.existence(analysis)
            for found in sh.invasion(self.here):
                self.invasion(found)
        return self

    def expect(self, what, stated, true, eq):
        self.verdicts[what] += 1
        if stated != true:
            where = f"{self.model.equations} at {self.here.values}"
            self.wrong.append(f"seed {self.seed}: {what} of {eq.name} is {stated}, not {true}; {where}")

    def theorem(self, eq):
        roots, theorem = eq.roots, eq._theorem
        if eq.verdict not in ("stable", "unstable") or not len(roots) or not eq._has_jacobian:
            return
        growth = np.abs(roots) - 1 if eq.model.kind == "map" else roots.real / np.abs(roots).max()
        if np.abs(growth).min() < CLEAR or not all(eq.values[state] for state in eq._branch.support):
            return
        self.expect("feasibility", holds(theorem.feasible.when, eq), eq.feasible, eq)
        self.names(eq)
        self.quadratic(eq)
        if eq._conclusion and eq._alone is not None:
            self.expect("solved", holds(eq._conclusion.statement, eq), eq.feasible and growth.max() < 0, eq)
        if not eq.feasible or eq._linearisation.reduced.exponents:
            return
        if theorem.stable_when is not None:
            self.expect("sink", holds(theorem.stable_when, eq), growth.max() < 0, eq)
        if theorem.classification:
            self.expect("class", theorem.classification.split(",")[0], eq.classification.split(",")[0], eq)
        if eq.model.kind == "dde":
            return
        if theorem.source_when is not None:
            self.expect("source", holds(theorem.source_when, eq), growth.min() > 0, eq)
        if theorem.saddle_when is not None:
            self.expect("saddle", holds(theorem.saddle_when, eq), growth.min() < 0 < growth.max(), eq)
        if theorem.focus_when is not None:
            self.expect("focus", holds(theorem.focus_when, eq), bool(roots.imag.any()), eq)
        for gap, status in eq._linearisation.necessary.status.items():
            if status != "implied":
                self.expect(status, holds(All((Inequality(gap),)), eq), status == "always", eq)
        scale = np.abs(roots).max()
        for value in numbers(eq.eigenvalues, eq) if np.isfinite(scale) else ():
            self.expect("eigenvalue", np.abs(roots - complex(value)).min() < 1e-5 * scale + 1e-9, True, eq)

    def existence(self, analysis):
        known = {p: self.here.values[name] for name, p in self.here.parameters.items()}
        for eq in {eq._branch: eq for eq in (*analysis.equilibria, *analysis.absent)}.values():
            if (exists := eq._theorem.feasible.exists_when) is None or any(eq._remarks):
                continue
            margins = [unfold(gap).xreplace(known).n(30) for gap in gaps(exists)]
            margin = min((value for value in margins if value.is_real), default=1)
            found = [other for other in analysis.equilibria if other._branch == eq._branch and other.feasible]
            if abs(margin) > CLEAR:
                self.expect("solutions", int(bool(margin > 0)), len(found), eq)

    def quadratic(self, eq):
        if not (quadratic := eq._linearisation.quadratic):
            return
        known = {p: self.here.values[name] for name, p in self.here.parameters.items()}
        root = {quadratic.density: unfold(quadratic.root).xreplace(known)}
        for x, formula in (root | dict(quadratic.others)).items():
            stated, true = unfold(formula).xreplace(known | root).n(30), eq.values[x.name.removesuffix("_star")]
            self.expect("quadratic", bool(abs(stated - true) <= 1e-8 * abs(true)), True, eq)

    def names(self, eq):
        """No name may stand for two things at one equilibrium."""
        reduced = eq._linearisation.reduced
        used = shorthands_in(
            [*reduced.values, *(eq._factors or ()), eq._matrix, *gaps(eq._theorem.stable_when or All())]
        )
        for first, second in combinations(used, 2):
            if first.name == second.name:
                self.expect(f"the name {first}", eq._point.signs([first - second]), [0], eq)

    def invasion(self, found):
        eq = found.equilibrium
        if found.growth is None or not np.isfinite(found.growth):
            return
        if eq and found.growth > 0 and len(eq.roots):
            rates = np.log(np.abs(eq.roots) + 1e-300) if eq.model.kind == "map" else eq.roots.real
            self.expect("growth", np.abs(rates - found.growth).min() < 1e-6 * (1 + np.abs(eq.roots).max()), True, eq)
        if found.value is not None and abs(found.value - 1) > CLEAR:
            self.expect("threshold", found.value > 1, found.growth > 0, eq)
