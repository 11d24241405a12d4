"""The methods that every result has: printing, converting and saving."""

import json
import warnings
from collections.abc import Callable
from os import PathLike
from pathlib import Path
from typing import Any

from symhost.claims.finding import Finding
from symhost.claims.remark import Remark
from symhost.documents.reading import Manuscript
from symhost.documents.verification import Verification
from symhost.dynamics.basins import Basins
from symhost.dynamics.diagram import OrbitDiagram
from symhost.dynamics.extinction import Extinction
from symhost.dynamics.long_run import LongRun
from symhost.dynamics.persistence import Persistence
from symhost.dynamics.simulation import Orbit
from symhost.model.model import Model
from symhost.numeric.bifurcation.boundaries import Boundary, BoundaryFamily
from symhost.numeric.bifurcation.branches import Branches
from symhost.numeric.bifurcation.thresholds import Threshold, Thresholds
from symhost.numeric.point.analysis import Analysis
from symhost.numeric.point.criterion import Criterion
from symhost.numeric.point.equilibrium import Equilibrium
from symhost.numeric.point.invasion import CycleInvasion, Invasion, Invasions
from symhost.numeric.sweep.maps import StabilityMap
from symhost.periodic.forced import ForcedAnalysis
from symhost.periodic.results import Cycle, Cycles
from symhost.report.data import to_data
from symhost.report.document import Document
from symhost.report.formats import markdown, text
from symhost.report.formats.files import SUFFIXES, write_document
from symhost.report.pages import claims, cycles, derivation, equilibrium, invasion, model, orbits, review, scans
from symhost.report.tables import as_csv
from symhost.support.errors import InputError
from symhost.support.files import refuse_to_replace, write_whole
from symhost.support.result import Drawable

PAGES: dict[type, Callable[[Any], Document]] = {
    Model: model.model_page,
    Analysis: equilibrium.analysis_page,
    Equilibrium: equilibrium.equilibrium_page,
    Invasion: invasion.invasion_page,
    Invasions: invasion.invasions_page,
    Criterion: equilibrium.criterion_page,
    derivation.Derivation: derivation.derivation_page,
    Finding: claims.finding_page,
    Verification: claims.verification_page,
    Manuscript: review.manuscript_page,
    Threshold: scans.threshold_page,
    Thresholds: scans.thresholds_page,
    Branches: scans.branches_page,
    StabilityMap: scans.map_page,
    Boundary: scans.boundary_page,
    BoundaryFamily: scans.family_page,
    Cycle: cycles.cycle_page,
    Cycles: cycles.cycles_page,
    ForcedAnalysis: cycles.forced_page,
    CycleInvasion: invasion.cycle_invasion_page,
    Orbit: orbits.orbit_page,
    LongRun: orbits.long_run_page,
    OrbitDiagram: orbits.diagram_page,
    Basins: orbits.basins_page,
    Persistence: orbits.persistence_page,
    Extinction: orbits.extinction_page,
}


def page_of(result: Any) -> Document:
    if isinstance(result, Verification) and review.is_review(result):
        return review.review_page(result)
    return next(PAGES[kind] for kind in type(result).__mro__ if kind in PAGES)(result)


def describe(result: Any) -> str:
    if isinstance(result, Verification) and review.is_review(result):
        return review.review_lines(result)
    if isinstance(result, Remark):
        return review.remark_line(result)
    return text.render(page_of(result))


def for_notebook(result: Any) -> str:
    return markdown.render(page_of(result), notebook=True)


def as_json(result: Any) -> str:
    return json.dumps(to_data(result), allow_nan=False)


def plot(result: Any, ax: Any, **options: Any) -> Any:
    from symhost.report.figures.drawing import draw

    return draw(result, ax, **options)


def _refuse_to_replace_a_document(result: object, path: str | PathLike[str]) -> None:
    """A report is a .tex or .md file too, so one slip of the hand would lose the manuscript."""
    manuscripts = result._manuscripts if isinstance(result, Verification) else [result]
    for manuscript in manuscripts:
        if isinstance(manuscript, Manuscript):
            refuse_to_replace(path, manuscript._files)


def save(result: Any, path: str | PathLike[str], **options: Any) -> None:
    """A .pdf is the picture of a result that has one, and otherwise its page."""
    suffix = Path(path).suffix.lower()
    _refuse_to_replace_a_document(result, path)
    pictures = (".png", ".pdf", ".svg") if isinstance(result, Drawable) else ()
    content: str | bytes
    if suffix in pictures:
        from symhost.report.figures.drawing import rendered

        content = rendered(result, suffix[1:], **options)
    elif suffix == ".toml" and isinstance(result, Manuscript):
        from symhost.report.model_file import as_model_file

        content = as_model_file(result)
        if len(result.models) > 1:
            warnings.warn(
                f"A model file holds one model, here {result.main.title}. --model chooses another.", stacklevel=3
            )
    elif suffix in SUFFIXES:
        write_document(page_of(result), path)
        return
    elif suffix in (".json", ".csv"):
        content = as_json(result) + "\n" if suffix == ".json" else as_csv(result)
    else:
        model_file = [".toml"] if isinstance(result, Manuscript) else []
        known = ", ".join(dict.fromkeys([*model_file, *pictures, *SUFFIXES, ".json", *[".csv"] * bool(pictures)]))
        raise InputError(f"The name '{path}' does not say which format to write. End it in one of: {known}.")
    write_whole(path, content)
