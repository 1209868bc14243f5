"""Reads the flags that `orefleet hop` and `orefleet porkchop` share."""

import argparse
from dataclasses import replace

from ..io.sources import load_catalogue, load_rules, unused_rules_notes
from ..mission.errors import InputError
from ..mission.problem.bodies import planet_named
from ..mission.problem.catalogue import Catalogue
from ..mission.problem.dates import to_mjd
from ..mission.problem.rules import Rules
from .console import print_notes

_MASS_RANGE_KG = (100.0, 1e6)  # widened for an engine that is not GTOC12's
_RULE_FLAGS = {  # the rule that each sets, and its range
    "thrust": ("thrust_n", 1e-6, 1e6),
    "isp": ("isp_s", 10.0, 1e6),
    "excess_speed": ("max_excess_speed_kms", 0.0, 30.0),
}


def ship_rules(arguments: argparse.Namespace) -> Rules:
    """Those of --rules, with the engine of the flags. Also checks --mass."""
    rules = load_rules(arguments.rules)
    for flag, (rule, least, most) in _RULE_FLAGS.items():
        if (value := getattr(arguments, flag)) is not None:
            _check_range(flag, value, least, most)
            rules = replace(rules, **{rule: value})
    scale, (min_kg, max_kg) = rules.thrust_n / Rules.thrust_n, _MASS_RANGE_KG
    _check_range("mass", arguments.mass, min_kg * min(scale, 1), max_kg * max(scale, 1))
    return rules


def _check_range(flag: str, value: float, least: float, most: float) -> None:
    if not least <= value <= most:
        raise InputError(f"--{flag.replace('_', '-')}: {value} is not from {least:,.7g} to {most:,.7g}")


def flag_mjd(flag: str, text: str) -> float:
    try:
        return to_mjd(text)
    except InputError as error:
        raise InputError(f"{flag}: {error}") from None


def leg_bodies(arguments: argparse.Namespace) -> tuple[Catalogue, tuple[int, int]]:
    catalogue = load_catalogue(arguments.catalogue, None)
    bodies = _body("FROM", arguments.origin, catalogue), _body("TO", arguments.target, catalogue)
    if bodies[0] == bodies[1]:
        raise InputError("FROM and TO are the same body: that is a wait, not a hop")
    if catalogue.synthetic and max(bodies) > 0 and not arguments.catalogue:
        print_notes("no --catalogue, so using the synthetic belt")
    if not arguments.rules:
        print_notes(*unused_rules_notes(arguments.catalogue, Rules()))
    return catalogue, bodies


def _body(place: str, word: str, catalogue: Catalogue) -> int:
    try:
        return planet_named(word) or catalogue.id_of(word)
    except InputError as error:
        planets = ", nor earth, venus or mars" if str(error).endswith("of the catalogue") else ""
        raise InputError(f"{place}: {error}{planets}") from None
