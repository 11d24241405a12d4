"""The command line. Commands import their work when they run, so that `--help` is immediate."""

import atexit
import gc
import os
import sys
import traceback
import warnings

import typer

from symhost import __version__
from symhost.cli import analysis, documents, orbits, scans
from symhost.support.errors import SymhostError

BAD_INPUT, FAULT, INTERRUPTED, CLOSED_PIPE = 2, 3, 130, 141

app = typer.Typer(
    help="Stability analysis of host-parasitoid and other population models. MODEL is a catalogue name or a path.",
    no_args_is_help=True,
    add_completion=False,
    pretty_exceptions_enable=False,
    rich_markup_mode=None,
    context_settings={"help_option_names": ["-h", "--help"]},
)
for module in (analysis, documents, scans, orbits):
    app.add_typer(module.app)


def _show_version(wanted: bool) -> None:
    if wanted:
        print(f"symhost {__version__}")
        raise typer.Exit


@app.callback()
def _options(
    version: bool = typer.Option(False, "--version", callback=_show_version, help="Show the version."),
) -> None:
    """Typer takes the options that stand before a command from here."""


def main(arguments: list[str] | None = None) -> None:
    os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")  # its threads spin on small matrices when the cores are busy
    gc.set_threshold(100_000, 50, 50)  # algebra makes many small objects and few cycles
    atexit.register(gc.freeze)  # which spares a last, long collection
    for stream in (sys.stdout, sys.stderr):
        if hasattr(stream, "reconfigure"):
            stream.reconfigure(errors="backslashreplace")
    warnings.filterwarnings("ignore", "lsoda: ")  # a run tries again, and has a note of its own if it fails
    warnings.formatwarning = lambda message, *_, **__: f"Warning: {message}\n"
    try:
        try:
            _run(arguments)
        finally:
            if sys.stdout:
                sys.stdout.flush()
    except BrokenPipeError:
        # Python flushes both streams once more as it exits.
        for descriptor in (1, 2):
            os.dup2(os.open(os.devnull, os.O_WRONLY), descriptor)
        sys.exit(CLOSED_PIPE)


def _run(arguments: list[str] | None) -> None:
    try:
        app(arguments, prog_name="symhost")
    except BrokenPipeError:
        raise
    except SymhostError as error:
        print(f"Error: {error}", file=sys.stderr)
        sys.exit(BAD_INPUT)
    except (RecursionError, MemoryError):
        print(
            "Error: The problem is too large or too deeply nested for this machine. Make it smaller.", file=sys.stderr
        )
        sys.exit(BAD_INPUT)
    except (KeyboardInterrupt, SystemExit) as end:
        if isinstance(end.__context__, BrokenPipeError):  # Typer gives it status 1, which here means refuted
            raise end.__context__ from None
        if getattr(end, "code", INTERRUPTED) != INTERRUPTED:
            raise
        print("Interrupted.", file=sys.stderr, flush=True)
        os._exit(INTERRUPTED)  # without waiting for blocks that are under way
    except Exception:
        traceback.print_exc()
        print("This is a fault in symhost, not in your input. Please report it with the model.", file=sys.stderr)
        sys.exit(FAULT)
