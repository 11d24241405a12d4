"""Rebuild everything that is generated: `python docs/rebuild`, or name parts, as in `python docs/rebuild claims`."""

import sys
from pathlib import Path

import z3
from boundary_figures import FIGURES as BOUNDARY_FIGURES
from claims_page import claims_page
from matplotlib.figure import Figure
from orbit_figures import FIGURES as ORBIT_FIGURES

import symhost as sh

DOCS = Path(__file__).resolve().parent.parent
FIGURES = BOUNDARY_FIGURES | ORBIT_FIGURES


def main(parts: list[str]) -> None:
    known = ["derivations", "claims", *FIGURES]
    if unknown := set(parts) - set(known):
        sys.exit(f"There is no part {', '.join(unknown)}. Choose from: {', '.join(known)}.")
    for part in parts or known:
        print(part, flush=True)
        if part == "derivations":
            for name in sh.models():
                sh.derive(sh.load(name)).save(DOCS.parent / "derivations" / f"{name}.tex")
            (DOCS.parent / "derivations" / "z3-version.txt").write_text(f"{z3.get_version_string()}\n")
        elif part == "claims":
            (DOCS / "claims.md").write_text(claims_page(), encoding="utf-8")
        else:
            FIGURES[part](figure := Figure(layout="constrained"))
            figure.savefig(DOCS / "gallery" / f"{part}.png", dpi=110, metadata={"Software": None})


main(sys.argv[1:])
