"""For Python with numpy alone."""

import keyword

from symhost.report.export.program import Language, Program

LANGUAGE = Language(
    {"call": "np.{}({})", "power": "{}**{}", "if": "np.where({}, {}, {})", "min": "np.minimum({}, {})",
     "max": "np.maximum({}, {})", "atan": "np.arctan({})", "past": "past({index}, {delay})"},
    [*keyword.kwlist, "np", "state", "past", "until", "start", "dt", "float"],
)  # fmt: skip

ITERATE = '''def simulate(until=100, start=START, **values):
    """The times, and one row of states for each."""
    orbit = [np.array(start, float)]
    for _ in range(until):
        orbit.append(step(orbit[-1], **values))
    return np.arange(until + 1), np.array(orbit)'''
INTEGRATE = '''def simulate(until=100, start=START, dt=DT, **values):
    """The times, and one row of states for each, by the classical Runge-Kutta method with a fixed step."""
    times = np.arange(round(until / dt) + 1) * dt
    orbit = np.tile(np.array(start, float), (len(times), 1))
SLOPE
    for j, time in enumerate(times[:-1]):
        a = slope(time, orbit[j])
        b = slope(time + dt / 2, orbit[j] + dt / 2 * a)
        c = slope(time + dt / 2, orbit[j] + dt / 2 * b)
        d = slope(time + dt, orbit[j] + dt * c)
        orbit[j + 1] = orbit[j] + dt * (a + 2 * b + 2 * c + d) / 6
    return times, orbit'''
ORDINARY = """
    def slope(time, state):
        return rates(state, **values)
"""
DELAYED = """
    def slope(time, state):
        def past(index, delay):
            row, share = divmod(max(time - delay, 0) / dt, 1)
            return (1 - share) * orbit[int(row), index] + share * orbit[int(row) + 1, index] if delay else state[index]

        return rates(state, past, **values)
"""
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
        ]
        body = "".join(f"        {row},\n" for row in rows)
        unpacked = "".join(f"{x}, " for x in program.states).strip()
        head = f"def {name}({', '.join(arguments)}):"
        return f"{head}\n    {unpacked} = np.asarray(state, float)\n    return np.array([\n{body}    ])"

    header = [*(f"# {remark}" for remark in ["Written by symhost.", "", *program.remarks]), "import numpy as np", ""]
    header += [f"STATES = {[x.name for x in program.states]}", f"START = {program.start}"]
    parts = [
        "\n".join(header),
        function("step" if program.kind == "map" else "rates", list(map(program.code, program.rhs))),
    ]
    if program.kind != "dde":
        parts.append(function("jacobian", [f"[{', '.join(map(program.code, row))}]" for row in program.jacobian]))
    step = min([0.01, *(delay / 20 for delay in program.delays if delay)])
    solver = INTEGRATE.replace("DT", repr(step)).replace("SLOPE", DELAYED if program.kind == "dde" else ORDINARY)
    return "\n\n\n".join([*parts, ITERATE if program.kind == "map" else solver, MAIN]) + "\n"
