"""For Python. The equations need numpy alone, and a run in continuous time needs scipy too."""

import keyword

from symhost.report.export.program import Language, Program

LANGUAGE = Language(
    {"call": "np.{}({})", "power": "{}**{}", "if": "np.where({}, {}, {})", "min": "np.minimum({}, {})",
     "max": "np.maximum({}, {})", "atan": "np.arctan({})", "past": "past({index}, {delay})"},
    [*keyword.kwlist, "np", "state", "past", "until", "start", "dt", "float", "t"],
)  # fmt: skip

ITERATE = '''def simulate(until=100, start=START, **values):
    """The times, and one row of states for each."""
    orbit = [np.array(start, float)]
    for t in range(until):
        orbit.append(step(orbit[-1], CLOCK**values))
    return np.arange(until + 1), np.array(orbit)'''
INTEGRATE = '''def simulate(until=100, start=START, dt=0.1, **values):
    """The times, dt apart, and one row of states for each. The solver chooses its own steps."""
    from scipy.integrate import solve_ivp

    def slope(t, state):
        return rates(state, CLOCK**values)

    times = np.linspace(0, until, round(until / dt) + 1)
    run = solve_ivp(slope, (0, until), start, METHOD, times, rtol=1e-10, atol=FLOORS, max_step=LONGEST_STEP)
    if not run.success:
        raise RuntimeError(run.message)
    return run.t, run.y.T'''
BY_STEPS = '''def simulate(until=100, start=START, dt=0.1, **values):
    """The times, dt apart, and one row of states for each. The solver goes on by the shortest delay at a time."""
    from scipy.integrate import solve_ivp

    ends, pieces, delays = [0.0], [], []
    rates(start, lambda index, delay: delays.append(delay) or start[index], **values)
    shortest = min([until, *filter(None, delays)])

    def earlier(time):
        if time < 0 or not pieces:
            return history(time, start, **values)
        return pieces[min(np.searchsorted(ends, time, "right"), len(pieces)) - 1](time)

    def slope(t, state):
        return rates(state, lambda index, delay: earlier(t - delay)[index] if delay else state[index], CLOCK**values)

    state = start
    while ends[-1] < until:
        span = ends[-1], min(ends[-1] + shortest, until)
        run = solve_ivp(slope, span, state, METHOD, dense_output=True, rtol=1e-9, atol=FLOORS, max_step=LONGEST_STEP)
        if not run.success:
            raise RuntimeError(run.message)
        state = run.y[:, -1]
        ends.append(span[1])
        pieces.append(run.sol)
    times = np.linspace(0, until, round(until / dt) + 1)
    return times, np.array([earlier(time) for time in times])'''
MAIN = """if __name__ == "__main__":
    print(",".join(["t", *STATES]))
    for row in np.column_stack(simulate()):
        print(",".join(map(str, row)))"""


def write(program: Program) -> str:
    def function(name: str, rows: list[str]) -> str:
        arguments = [
            "state",
            *["past"] * (program.kind == "dde"),
            *(f"{p}={v!r}" for p, v in program.parameters.items()),
            *(["t=0.0"] if program.is_forced else []),
        ]
        body = "".join(f"        {row},\n" for row in rows)
        unpacked = "".join(f"{x}, " for x in program.states).strip()
        head = f"def {name}({', '.join(arguments)}):"
        return f"{head}\n    {unpacked} = np.asarray(state, float)\n    return np.array([\n{body}    ])"

    header = [*(f"# {remark}" for remark in ["Written by symhost.", "", *program.remarks]), "import numpy as np", ""]
    header += [f"STATES = {[x.name for x in program.states]}", f"START = {program.start}"]
    if program.kind != "map":
        header += [f"FLOORS = {program.floors}  # absolute tolerances", f"LONGEST_STEP = {program.longest_step}"]
        # LSODA can stall at a jump, and at each new start of a stiff delay equation.
        is_smooth = program.kind == "ode" and not program.has_jumps
        method = "LSODA" if is_smooth else "Radau" if program.is_stiff else "DOP853"
        header.append(f'METHOD = "{method}"  # Radau and LSODA suit stiff equations')
    parts = [
        "\n".join(header),
        function("step" if program.kind == "map" else "rates", list(map(program.code, program.rhs))),
    ]
    if program.kind == "dde":
        values = "".join(f", {p}={v!r}" for p, v in program.parameters.items())
        pasts = [
            program.code(program.history[j]) if j in program.history else f"start[{j}]"
            for j in range(len(program.start))
        ]
        parts.append(f"def history(t, start{values}):\n    return [{', '.join(pasts)}]")
    else:
        parts.append(function("jacobian", [f"[{', '.join(map(program.code, row))}]" for row in program.jacobian]))
    solver = {"map": ITERATE, "ode": INTEGRATE, "dde": BY_STEPS}[program.kind]
    return "\n\n\n".join([*parts, solver.replace("CLOCK", "t=t, " if program.is_forced else ""), MAIN]) + "\n"
