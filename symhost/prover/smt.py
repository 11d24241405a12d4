"""The one call into z3."""

import signal
import threading
from collections.abc import Sequence

import sympy as sp

from symhost.prover.logic import Truth
from symhost.support.budget import Shelter, sheltered

LIGHT, THOROUGH = 60_000, 3_000_000  # steps of z3 for each attempt
MAX_DIGITS = 1000  # of a solution that is worth a look
Solution = tuple[Truth, list[sp.Rational]]


def solve(names: Sequence[str], assertions: Sequence[str], effort: int) -> Solution:
    """Whether the assertions have a real solution, and one if so. A time limit around the call stops z3."""
    with sheltered() as shelter:
        return _solve(names, assertions, effort, shelter)


def _solve(names: Sequence[str], assertions: Sequence[str], effort: int, shelter: Shelter) -> Solution:
    import z3

    context = z3.Context()
    shelter.stop = context.interrupt
    # z3 takes Ctrl-C for itself if allowed to. Only a long call is allowed to, and the signal is then handed on.
    takes_signal = effort > LIGHT and threading.current_thread() is threading.main_thread()
    try:
        solver = z3.Then("simplify", "qfnra-nlsat", ctx=context).solver()
        solver.set(rlimit=effort, ctrl_c=takes_signal)
        solver.from_string(
            "".join([*(f"(declare-const {x} Real)" for x in names), *(f"(assert {a})" for a in assertions)])
        )
        outcome = solver.check()
        if outcome == z3.unsat:
            return Truth.FALSE, []
        if outcome == z3.sat:
            values = [solver.model().eval(z3.Real(x, context), True) for x in names]
            values = [v.approx(20) if z3.is_algebraic_value(v) else v for v in values]
            is_short = all(len(v.as_string()) < MAX_DIGITS for v in values)
            return Truth.TRUE, [sp.Rational(v.as_fraction()) for v in values if is_short]
        if "keyboard" in solver.reason_unknown():
            signal.raise_signal(signal.SIGINT)
    except z3.Z3Exception as error:
        if "cancel" not in str(error):
            raise
    return Truth.UNKNOWN, []
