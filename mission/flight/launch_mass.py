"""A ship that has propellant to spare is more agile if it leaves that on the ground."""

from collections.abc import Mapping
from dataclasses import replace

import numpy as np

from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..problem.ships import Ship
from .leg_chain import LegChain

_ITERATIONS, _TOLERANCE_KG = 10, 0.02
_RETREAT = 0.8  # of the mass above the least, after a leg has had no solution


def lightened(
    ship: Ship, deployed_mjd: Mapping[int, float], catalogue: Catalogue, rules: Rules, spare_kg: float
) -> Rules | None:
    """The rules with the launch mass that leaves this spare, by Newton's method on the rocket equation.

    None if that is no less than the rules allow, or if none is found.
    """
    epochs_mjd, min_kg = np.array(ship.epochs_mjd, float), rules.dry_mass_kg + rules.miner_mass_kg + 1
    lighter = rules
    for _ in range(_ITERATIONS):
        chain = LegChain(ship, deployed_mjd, catalogue, lighter)
        chain.restart(epochs_mjd)
        excess_kg, tasks = chain.solve(epochs_mjd) - spare_kg, chain.legs.tasks
        if abs(excess_kg) < _TOLERANCE_KG:
            return lighter
        mass_kg = min_kg + _RETREAT * (lighter.launch_mass_kg - min_kg)
        if np.isfinite(excess_kg):
            mass_kg = lighter.launch_mass_kg - excess_kg * np.prod(
                tasks["start_mass_kg"] / tasks["final_mass_kg"]
            )
        if not min_kg < mass_kg < rules.launch_mass_kg:
            return None
        lighter = replace(rules, launch_mass_kg=float(mass_kg))
    return lighter if np.isfinite(excess_kg) else None
