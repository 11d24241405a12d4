"""For XPPAUT, whose names are short and ignore case, and whose lines are limited. It has no use for a Jacobian."""

import math

import sympy as sp

from symhost.model.symbols import rewrite
from symhost.report.export.program import UNTIL, Language, Program

LANGUAGE = Language(
    {"call": "{}({})", "power": "({}^{})", "if": "(if({})then({})else({}))", "log": "ln({})",
     "past": "delay({name},{delay})", "floor": "flr({})",
     "expm1": "(if(abs({0})<1e-5)then(({0})*(1+({0})/2))else(exp({0})-1))",
     "log1p": "(if(abs({0})<1e-5)then(({0})*(1-({0})/2))else(ln(1+({0}))))"},
    "t pi sin cos tan atan atan2 asin acos sinh cosh tanh exp ln log log10 sqrt abs max min delay heav sign ceil "
    "flr ran normal mod not if then else sum of shift ishift del_shft besselj bessely besseli erf erfc hom_bcs "
    "lgamma poisson set start end nxxqq mouse_x mouse_y mouse_vx mouse_vy".split() + [f"arg{n}" for n in range(1, 21)],
    longest=9,
    ignores_case=True,
)  # fmt: skip
MAX_LINE = 400
OUTPUTS = 1000
DELAY_STEP = 5e-4
BY_STEPS = "With delays, the error of XPPAUT is in proportion to dt. Halve dt to check a run."


def _method(program: Program) -> str:
    if program.kind == "map":
        return "meth=discrete,dt=1,maxstor=200000"
    longest = min(program.longest_step, DELAY_STEP if program.kind == "dde" else UNTIL / OUTPUTS)
    between = math.ceil(UNTIL / OUTPUTS / longest)
    # Its adaptive Runge-Kutta method holds the relative error, and so keeps a trough.
    method = "stiff" if program.is_stiff else "rungekutta" if program.kind == "dde" else "qualrk"
    step, stored = UNTIL / OUTPUTS / between, OUTPUTS * (1 if method == "rungekutta" else between) + 9
    steps = f"dtmin=1e-14,dtmax={step!r},dt={step!r},nout={between},maxstor={max(stored, 200_000)}"
    return f"meth={method},toler=1e-10,{steps}"


def write(program: Program) -> str:
    terms: list[str] = []

    def code(expr: sp.Expr) -> str:
        return program.code(expr).replace(" ", "")

    def named(expr: sp.Expr) -> sp.Expr:
        terms.append(f"{(name := program.symbol(f'term{len(terms) + 1}'))}={code(expr)}")
        return name

    def shortened(node: sp.Basic) -> sp.Basic | None:
        if not (node.is_Add or node.is_Mul) or len(code(node)) <= MAX_LINE:
            return None
        parts = [arg if arg.is_Atom else named(arg) for arg in node.args]
        return node.func(*(named(node.func(*parts[j : j + 25])) for j in range(0, len(parts), 25)))

    left = "{}(t+1)" if program.kind == "map" else "d{}/dt"
    equations = [
        f"{left.format(x)}={code(rewrite(e, shortened))}" for x, e in zip(program.states, program.rhs, strict=True)
    ]
    start = list(zip(program.states, program.start, strict=True))
    pasts = [
        (x, code(program.history[j]) if j in program.history else repr(value)) for j, (x, value) in enumerate(start)
    ]
    remarks = [BY_STEPS] if program.kind == "dde" else []
    lines = [
        *(
            f"# {remark}".replace("[", "(").replace("]", ")")
            for remark in [*program.remarks, *remarks, "Written by symhost."]
        ),
        *(f"par {name}={value!r}" for name, value in program.parameters.items()),
        *terms,
        *equations,
        *(f"{x}(0)={past}" for x, past in pasts if program.kind == "dde"),
        *(f"init {x}={value!r}" for x, value in start),
        f"@ {_method(program)},total=100,bound=1e30",
        *[f"@ delay={1.1 * max(program.delays, default=0) + 1:g}"] * (program.kind == "dde"),
        "done",
    ]
    return "\n".join(lines) + "\n"
