"""For R. A map needs base R only; the rates of other models have the form that deSolve takes."""

from symhost.report.export.program import Language, Program

LANGUAGE = Language(
    {"call": "{}({})", "power": "{}^{}", "if": "ifelse({}, {}, {})", "min": "pmin({}, {})", "max": "pmax({}, {})",
     "past": "past({number}, {delay})", "mod": "(({}) %% ({}))"},
    "if else repeat while function for in next break TRUE FALSE NULL Inf NaN NA NA_integer_ NA_real_ "
    "NA_character_ NA_complex_ past t time".split(),
)  # fmt: skip

ITERATE = """simulate <- function(until = 100, state = start, values = parameters) {
  orbit <- matrix(state, until + 1, length(state), byrow = TRUE, dimnames = list(NULL, names(state)))
  for (j in seq_len(until)) orbit[j + 1, ] <- step(orbit[j, ], valuesCLOCK)
  data.frame(t = 0:until, orbit)
}"""
INTEGRATE = """simulate <- function(until = 100, state = start, values = parameters) {
  first <- state
  past <- function(t, number, delay) {
    if (t <= delay) history(t - delay, first, values)[[number]] else deSolve::lagvalue(t - delay, number)
  }
  slopes <- function(t, state, values) rates(t, state, values, function(number, delay) past(t, number, delay))
  times <- seq(0, until, length.out = 1001)
  as.data.frame(deSolve::dede(state, times, slopes, values, SETTINGS, control = list(mxhist = 1e6)))
}"""
SOLVE = """simulate <- function(until = 100, state = start, values = parameters) {
  as.data.frame(deSolve::ode(state, seq(0, until, length.out = 1001), rates, values, SETTINGS))
}"""


def write(program: Program) -> str:
    def vector(pairs: list[tuple[object, object]], indent: str = "") -> str:
        # As a list, so that a name such as `recursive` is not taken for an argument of c().
        return "unlist(list(\n" + ",\n".join(f"{indent}  {name} = {value}" for name, value in pairs) + f"\n{indent}))"

    def function(name: str, arguments: str, body: str) -> str:
        return f"{name} <- function({arguments}) {{\n  with(c(as.list(state), as.list(values)), {body})\n}}"

    rhs = vector([(x, program.code(e)) for x, e in zip(program.states, program.rhs, strict=True)], "  ")
    parts = [
        "\n".join(f"# {remark}" for remark in [*program.remarks, "Written by symhost."]),
        f"parameters <- {vector(list(program.parameters.items()))}",
        f"start <- {vector(list(zip(program.states, program.start, strict=True)))}",
    ]
    free = "state, values = parameters" + (", t = 0" if program.is_forced else "")
    if program.kind == "map":
        parts.append(function("step", free, rhs))
    else:
        parts.append(f"floors <- c({', '.join(map(repr, program.floors))})  # absolute tolerances")
        parts.append(
            function("rates", "t, state, values = parameters" + ", past" * (program.kind == "dde"), f"list({rhs})")
        )
    if program.kind == "dde":
        pasts = (program.code(program.history.get(j, x)) for j, x in enumerate(program.states))
        parts.append(function("history", "t, state, values = parameters", f"list({', '.join(pasts)})"))
    else:
        rows = ",\n".join(f"    c({', '.join(map(program.code, row))})" for row in program.jacobian)
        parts.append(function("jacobian", free, f"rbind(\n{rows}\n  )"))
    if program.kind == "map":
        parts.append(ITERATE.replace("CLOCK", ", j - 1" if program.is_forced else ""))
    else:
        settings = f"rtol = 1e-10, atol = floors, hmax = {program.longest_step}, maxsteps = 1e6"
        parts.append((INTEGRATE if program.kind == "dde" else SOLVE).replace("SETTINGS", settings))
    parts.append("if (sys.nframe() == 0) write.csv(simulate(), stdout(), row.names = FALSE)")
    return "\n\n".join(parts) + "\n"
