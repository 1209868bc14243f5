"""Fills in the report's template, which escapes every value."""

import math
from collections.abc import Sequence
from dataclasses import asdict
from importlib.metadata import version
from pathlib import Path

import jinja2

from ...mission.problem.rules import Rules
from ..results import Results
from .drawing import Drawings
from .published import published_fleets
from .tables import ShipRow

GENERATOR_TAG = '<meta name="generator" content="orefleet'

_LARGEST_IN_FULL = 1e12  # an invalid solution may have any number


def render_page(results: Results, rows: Sequence[ShipRow], drawings: Drawings) -> str:
    environment = jinja2.Environment(
        loader=jinja2.FileSystemLoader(Path(__file__).parent),
        autoescape=True,
        undefined=jinja2.StrictUndefined,
        trim_blocks=True,
        lstrip_blocks=True,
    )
    environment.filters["number"] = _number
    defaults = asdict(Rules())
    return environment.get_template("page.html").render(
        name=results.path.resolve().name,
        program_version=version("orefleet"),
        catalogue=results.catalogue,
        verdict=results.verdict,
        record=results.record,
        rules=results.rules,
        changed_rules={key: value for key, value in asdict(results.rules).items() if value != defaults[key]},
        has_bonus=bool((results.catalogue.bonus != 1).any()),
        published=published_fleets(results),
        bound=results.record and results.record.bound,
        ships=rows,
        drawings=drawings,
    )


def _number(value: float, decimals: int = 0) -> str:
    if math.isnan(value):
        return ""
    return f"{value:z,.{decimals}f}" if abs(value) < _LARGEST_IN_FULL else f"{value:.3g}"
