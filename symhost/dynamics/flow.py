"""One run in continuous time, by scipy's LSODA. A delay equation looks up the polynomials of its earlier steps."""

import threading
from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from typing import TYPE_CHECKING

import numpy as np
import sympy as sp

from symhost.dynamics.past import Past, with_echoes
from symhost.dynamics.rates import growth_rates, rates_of
from symhost.evaluate.arrays import Array
from symhost.evaluate.forcing import Numbers, longest_step, switch_times, turns_within, values_of
from symhost.model.seasons import switches_in
from symhost.model.system import System
from symhost.support.errors import InputError

if TYPE_CHECKING:
    from scipy.integrate import OdeSolver

MAX_STEPS = 1_000_000
FINEST = 200 * np.finfo(float).eps  # scipy warns of a lower tolerance
TINY, HUGE = 1e-300, 1e150
LOWEST_LOG = -700.0
LEAP, UNSEEN = 4.0, 25.0  # of a logarithm: how far it may rise in one step, unless it stays this far below its peak
CAREFUL = 64  # steps that are kept short after a leap
LOOK_EVERY = 8  # steps, after which the absolute tolerances are reconsidered
SELDOM = 128 * LOOK_EVERY
RETRIES = 8
VERY_STIFF = 1e10  # times of decay in one stretch: LSODA may fail before it has turned to its stiff method
CRAWL = 100  # steps of one length
_LSODA = threading.RLock()  # older versions of scipy keep the state of a run in globals


class TooManyStepsError(InputError):
    """The solver has reached its limit."""


@dataclass(frozen=True)
class History:
    """The states before time 0. It `jumps` at the given times, and is `steady` if it does not change at all."""

    values: Callable[[float], Array]
    jumps: Array = field(default_factory=lambda: np.zeros(0))
    is_steady: bool = False

    @staticmethod
    def constant(values: Array) -> "History":
        return History(lambda _: values, is_steady=True)


class Flow:
    """It goes on from where it stopped. The columns of its tables are the states, then the totals of integrands.

    The error of a density is held small beside that density, however small it gets, unless its rate is a difference
    of much larger terms.
    """

    def __init__(
        self, system: System, numbers: Numbers, start: Array, history: History | None = None, tolerance: float = 1e-9
    ) -> None:
        self.system, self.tolerance, self.time, self.steps = system, max(tolerance, FINEST), 0.0, 0
        self.most_steps, self.has_failed = MAX_STEPS, False
        self.now_and_then: Callable[[], None] = lambda: None
        self.trail: list[tuple[float, Array]] | None = None  # the coordinates after each step, if it is a list
        self.corners = np.zeros(0)  # the times at which the rates jumped, in the latest advance
        self.history = history or History.constant(start)
        in_logs = tuple(bool(rate is not None and x > 0) for rate, x in zip(growth_rates(system), start, strict=True))
        self._compiled, self._n = rates_of(system, in_logs), len(start)
        blank = np.zeros(self._compiled.totals)
        self.is_log, self._has_logs = np.append(in_logs, blank).astype(bool), any(in_logs)
        self._ceilings = np.where(self.is_log, np.log(HUGE), HUGE)
        self._is_density = np.append([s not in system.signed for s in system.states], blank + 1) * ~self.is_log > 0
        self._usual_floor = self.tolerance * 1e-6 * np.abs(start[start != 0]).min(initial=1.0)
        self.coordinates = np.append(np.log(start, out=start.astype(float), where=np.array(in_logs)), blank)
        self._peaks, self._short_step, self._short_until = self.coordinates.copy(), np.inf, 0
        self._switches = switches_in(sp.Tuple(*system.rhs), system.states)
        self._followed: Array | None = None  # before time 0, the columns that do not come from the history
        self._jumps, self._span, self._step = np.append(self.history.jumps, 0.0), (0.0, 0.0), 0.0
        self._looked_at, self._rows = np.nan, list[Array]()  # the solver asks many times about one time
        self.set_values(numbers)
        self._past = self._past_from(0.0, self.coordinates, 1.0) if self.reach else None

    def set_values(self, numbers: Numbers) -> None:
        self.numbers = {p: np.float64(numbers[p]) for p in self.system.parameters_of_runs}
        self._rates, self._sizes = (f(*self.numbers.values()) for f in (self._compiled.rates, self._compiled.sizes))
        lookups = self._compiled.lookups
        delays = values_of([lookup.delay for lookup in lookups], self.numbers)
        if not (delays >= 0).all():
            raise InputError("A delay is negative at these values, so the equation is not retarded. Change them.")
        self.delays, rows = np.unique(delays, return_inverse=True)
        self._places = rows * len(self.is_log) + [lookup.column for lookup in lookups]
        self._lags, self.reach = self.delays[1:].tolist(), float(self.delays[-1])
        self._jumps = np.append(self._jumps, self.time)

    def _past_from(self, time: float, coordinates: Array, share: float) -> Past:
        """Before that time the states were a share of their history then, so that the totals grew evenly."""
        self._first, self._earlier = time, share * self.history.values(time)
        row = np.append(self._earlier, np.zeros(self._compiled.totals))
        with np.errstate(all="ignore"):
            rates = np.array(self._rates(time, *np.tile(row, len(self.delays))[self._places]), float)
        slopes = np.where(np.arange(len(row)) < self._n, 0.0, rates)
        if not np.isfinite([*slopes, *row]).all():
            raise InputError("The equations are not defined for this history. Choose another start.")
        return Past(time, coordinates, slopes, self._compiled.totals)

    def through_history(self, stages: Mapping[int, float], share: float) -> Array:
        """Follow the totals and the `stages` from their given values up to time 0. Those of the stages are returned.

        Whatever the other states do, the equation of a stage keeps it equal to its integral over past recruitment.
        """
        start, begin = self.coordinates, -2 * self.reach
        self._followed = np.isin(np.arange(len(start)), list(stages)) | (np.arange(len(start)) >= self._n)
        self.coordinates, self.time = start.copy(), begin
        self.coordinates[list(stages)] = list(stages.values())
        self._past = self._past_from(begin, self.coordinates, share)
        self._jumps = np.append(self._jumps, begin)
        found = self.advance(np.zeros(1))[0]
        if self.has_failed:
            raise InputError("The equations are not defined for this history. Choose another start.")
        self.coordinates = np.append(start[: self._n], self.coordinates[self._n :])
        self._followed, self.steps = None, 0
        return found[list(stages)]

    def restart_states(self, states: Mapping[int, float], history: History) -> None:
        """For states that are not in logarithms."""
        self.coordinates[list(states)], self.history = list(states.values()), history

    def values(self, coordinates: Array) -> Array:
        return np.exp(coordinates, out=coordinates.copy(), where=self.is_log)

    def _row(self, time: float, coordinates: Array) -> Array:
        row = coordinates.copy()
        if self._has_logs:
            np.exp(np.minimum(np.maximum(coordinates, LOWEST_LOG), self._peaks + 2 * LEAP), out=row, where=self.is_log)
        if time < 0:
            row[: self._n] = self._earlier if time < self._first < 0 else self.history.values(time)
        return row

    def _arguments(self, now: float, coordinates: Array) -> tuple[float, Array]:
        time = min(max(now, self._span[0]), self._span[1])  # so that each side of a jump keeps to its own values
        row = self._row(time, coordinates)
        if self._past is None:
            return time, row[self._places]
        if self._followed is not None:
            row = np.where(self._followed, coordinates, row)
        if time != self._looked_at or time - self._lags[0] > self._past.time:
            self._looked_at = time
            self._rows = [self._row(time - lag, self._past.at(time - lag, time, coordinates)) for lag in self._lags]
        return time, np.concatenate([row, *self._rows])[self._places]

    def _slopes(self, now: float, coordinates: Array) -> Sequence[float] | Array:
        time, lookups = self._arguments(now, coordinates)
        slopes = self._rates(np.float64(time), *lookups)
        return slopes if self._followed is None else np.where(self._followed, slopes, 0.0)

    @property
    def time_scale(self) -> float:
        """The time in which the fastest state changes by itself, at first."""
        self._span = self.time, self.time
        with np.errstate(all="ignore"):
            sizes = np.where(self.is_log, 1, np.abs(self.coordinates) + 0.1 * np.abs(self.coordinates).max())
            rate = np.nan_to_num(np.abs(self._slopes(self.time, self.coordinates)) / sizes, posinf=0).max()
        return 1 / rate if rate else 1.0

    def before_start(self, time: float) -> Array:
        """A row of the table, as long as the run has not begun."""
        if self._past is None:
            return np.full(len(self.is_log), np.nan)
        return self._row(time, self._past.at(time, 0.0, self.coordinates) + self._past.origin)

    def advance(self, times: Array) -> Array:
        """A row for each of some rising times. It is NaN from where the solver failed."""
        table, end = np.full((len(times), len(self.is_log)), np.nan), float(times[-1])
        table[times <= self.time] = self.coordinates + (0 if self._past is None else self._past.origin)
        if end > self.time and not self.has_failed:
            if (turns := turns_within(self.system.clock_terms, self.numbers, end - self.time)) > MAX_STEPS / 10:
                raise TooManyStepsError(
                    f"The forcing goes round {turns:.3g} times, which is too often. Shorten the run."
                )
            own = switch_times(self._switches, self.numbers, self.time, end)
            jumps = with_echoes(own, self._jumps, self.delays, self.time, end)
            self.corners = np.union1d(jumps, self._jumps[(self._jumps > self.time) & (self._jumps < end)])
            self._jumps = np.append(self._jumps[self._jumps > end - 4 * self.reach], own[own > end - self.reach])
            longest = longest_step(self.system.clock_terms, self.numbers, self.time, end, own) / 2
            # What has happened within a delay must not be stepped over as it comes round.
            self._longest = min(longest, self.delays[self.delays > (end - self.time) / 5000].min(initial=np.inf) / 4)
            with _LSODA, np.errstate(all="ignore"):
                for stop in [*self.corners.tolist(), end]:
                    self._up_to(stop, times, table)
        with np.errstate(all="ignore"):
            return self.values(table)

    def _up_to(self, end: float, times: Array, table: Array) -> None:
        margin, failures = min(1e-13 * max(abs(self.time), abs(end)), (end - self.time) / 4), 0
        self._span, self._is_stiff = (self.time + margin, end - margin), False
        while self.time < end and not self.has_failed:
            before = self.steps
            if not self._stretch(self._solver(end, failures), times, table):
                failures = failures + 1 if self.steps - before < 200 else 1
                self.has_failed = failures > RETRIES or not np.abs(self.values(self.coordinates)).max() < HUGE / 1e3

    def _solver(self, end: float, failures: int) -> "OdeSolver":
        from scipy.integrate import BDF, LSODA

        self._looked_at, self._step = np.nan, self._step or 1e-3 * (end - self.time)
        if self._past is not None:
            self._past.restart(self.time, self.coordinates)
        if self._terms_and_decays()[1].max() * (end - self.time) > VERY_STIFF:
            self._is_stiff = True
        self._floors = np.maximum(self._wanted_floors(), self._usual_floor if failures else 0)
        first = max(self._step * 0.1**failures, 4 * np.spacing(abs(self.time))) if failures else None
        method, relative = (
            (BDF, self.tolerance) if self._is_stiff else (LSODA, np.where(self.is_log, FINEST, self.tolerance))
        )
        return method(
            self._slopes, self.time, self.coordinates, end, first_step=first and min(first, end - self.time),
            max_step=min(self._longest, self._short_step), rtol=relative, atol=self._floors,
        )  # fmt: skip

    def _terms_and_decays(self) -> Array:
        time, lookups = self._arguments(self.time, self.coordinates)
        return np.abs(self._sizes(np.float64(time), *lookups)).reshape(2, -1)

    def _wanted_floors(self) -> Array:
        """The absolute tolerances."""
        terms, decays = self._terms_and_decays()
        noise = np.nan_to_num(0.01 * self.tolerance * terms / (1 / self._step + decays), posinf=0)
        x = self.coordinates
        floors = np.where((x <= 0) | (noise > 0.01 * self.tolerance * x), np.maximum(noise, TINY), TINY)
        # Nothing tells the scale of a state that has yet to leave zero, or that passes through it.
        floors[~self._is_density | ((x == 0) & (noise == 0))] = self._usual_floor
        return np.where(self.is_log, self.tolerance, floors)

    def _stretch(self, solver: "OdeSolver", times: Array, table: Array) -> bool:
        """Steps until the end, or until the solver needs other tolerances. False if it has failed."""
        row, marked = int(np.searchsorted(times, self.time, "right")), (self.steps, self._step, self.coordinates)
        while solver.status == "running":
            if (steps := self.steps + 1) > self.most_steps:
                raise TooManyStepsError(
                    f"The solver took {self.steps:,} steps to reach t = {self.time:g}. Shorten the run."
                )
            try:
                solver.step()
            except UserWarning:  # LSODA warns when it gives up, and the caller has made warnings errors
                return False
            if solver.status == "failed" or solver.t == self.time or not np.abs(solver.y).max() < HUGE:
                return False
            if self._has_logs and self._has_leapt(solver.t - self.time, solver.y):
                break
            if self._has_logs and not (solver.y < self._ceilings).all():
                return False
            self.steps, self._step, self.time, self.coordinates = (
                steps,
                solver.t - self.time,
                solver.t,
                solver.y.copy(),
            )
            if self._past is not None:
                self._past.add(self.time, solver.dense_output())
            if self.trail is not None:
                self.trail.append((self.time, self.coordinates))
            if row < len(times) and times[row] <= self.time:
                reached = int(np.searchsorted(times, self.time, "right"))
                table[row:reached] = solver.dense_output()(times[row:reached]).T
                table[row:reached] += 0 if self._past is None else self._past.origin
                row = reached
            if self.steps - marked[0] == CRAWL and not self._is_stiff:
                if self._crawls(solver, *marked[1:]):
                    self._is_stiff = True
                    break
                marked = self.steps, self._step, self.coordinates
            if not steps % SELDOM:
                self.now_and_then()
            if not steps % LOOK_EVERY and self._needs_restart():
                break
        return True

    def _has_leapt(self, step: float, coordinates: Array) -> bool:
        """In a trough a logarithm rises evenly, so steps grow until one leaps over the outbreak. It is taken back."""
        rises = coordinates - self.coordinates
        if rises.max() > LEAP and (leaps := self.is_log & (rises > LEAP) & (coordinates > self._peaks - UNSEEN)).any():
            allowed = np.maximum(self._peaks - UNSEEN - self.coordinates, LEAP) / 2
            self._short_step, self._short_until = step * (allowed / rises)[leaps].min(), self.steps + CAREFUL
            return True
        self._peaks = np.maximum(self._peaks, coordinates)
        return False

    def _crawls(self, solver: "OdeSolver", step: float, before: Array) -> bool:
        """Started on a slow manifold, LSODA may see no error at all, and so never turn to its stiff method."""
        sizes = np.where(self.is_log, 1, np.abs(before) + self._floors)
        moves = np.maximum(
            np.abs(self.coordinates - before) / CRAWL, step * np.abs(self._slopes(self.time, self.coordinates))
        )
        is_far = solver.t_bound - self.time > 10 * CRAWL * step and 10 * step < min(self._longest, self._short_step)
        return bool(is_far and not solver.njev and abs(self._step / step - 1) < 0.5 and (moves < 1e-4 * sizes).all())

    def _needs_restart(self) -> bool:
        if self._short_step < np.inf and self.steps > self._short_until:
            self._short_step = np.inf
            return True
        if self._past is not None and not self.steps % SELDOM:
            self._past.forget_before(self.time - self.reach)
        if not self._is_density.any():
            return False
        if self._past is not None and self._compiled.totals and self._followed is None:
            totals = self.coordinates[self._n :]
            lately = totals - self._past.at(self.time - self._lags[0], self.time, self.coordinates)[self._n :]
            if (np.abs(totals) > 100 * np.abs(lately)).any():
                self.coordinates = self._past.rebased(self.coordinates)
                return True
        wanted, relative = self._wanted_floors(), self.tolerance * np.abs(self.coordinates)
        is_loose = (self._floors > relative) & (self._floors > 100 * wanted) & (self.coordinates > 0)
        is_tight = wanted > 100 * (self._floors + relative)
        return bool((self._is_density & (is_loose | is_tight)).any())
