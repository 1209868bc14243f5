"""Says why a ship cannot be flown: where it first fails, and by how much."""

from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import replace
from functools import partial
from itertools import takewhile

import numpy as np

from ...kernels.arrays import Ints
from ..problem.bodies import EARTH, LAUNCH, PLANETS
from ..problem.catalogue import Catalogue
from ..problem.rules import Rules
from ..problem.ships import Ship
from .fly import fly_stage, on_ticks
from .leg_chain import LegChain

_MAX_DOUBLINGS, _FACTORS = 6, 256  # of the thrust: up to 64 times the engine's, found to 0.3%


def shortfall(ship: Ship, deployed_mjd: Mapping[int, float], catalogue: Catalogue, rules: Rules) -> str:
    """For a ship that `fly_ship` gives up. Legs count from 1, and leg k ends at the ship's event k."""
    epochs_mjd = on_ticks(np.array(ship.epochs_mjd, float))

    def loaded(thrust_factor: float = 1.0, ore_share: float = 1.0) -> LegChain:
        stronger = replace(rules, thrust_n=thrust_factor * rules.thrust_n)
        chain = LegChain(ship, deployed_mjd, catalogue, stronger)
        chain.restart(epochs_mjd)
        chain.load(epochs_mjd, ore_share * chain.ore_kg(epochs_mjd))
        return chain

    def flies(stage: Ints, mass_kg: float, thrust_factor: float) -> bool:
        trial = loaded(thrust_factor)
        task = trial.legs.tasks[stage[0]]
        task["follows"], task["added_mass_kg"] = False, mass_kg
        return fly_stage(trial, stage)

    chain = loaded()
    early_days = (rules.min_mining_days - chain.mining_days(epochs_mjd)) * chain.collects
    for event in np.flatnonzero(early_days > 0)[:1]:
        leg = _describe(ship, np.array([event - 1]), catalogue)
        return f"{leg} collects {early_days[event]:.4g} days too soon"
    stage = next((stage for stage in chain.stages() if not fly_stage(chain, stage)), None)
    mass_kg = 0.0 if stage is None else float(chain.legs.tasks["start_mass_kg"][stage[0]])
    if stage is None or mass_kg < rules.dry_mass_kg:
        return _lack_of_propellant(ship, loaded(ore_share=0.0), catalogue)
    leg, engine = _describe(ship, stage, catalogue), f"the engine's {rules.thrust_n:g} N"
    if (factor := _min_thrust_factor(partial(flies, stage, mass_kg))) is None:
        return f"{leg} has no solution at {mass_kg:,.0f} kg, even with {2**_MAX_DOUBLINGS} times {engine}"
    needed_n = factor * rules.thrust_n
    return f"{leg} needs {needed_n:.3g} N at {mass_kg:,.0f} kg, {factor - 1:.1%} over {engine}"


def _min_thrust_factor(flies: Callable[[float], bool]) -> float | None:
    high = next(filter(flies, (2.0**power for power in range(1, _MAX_DOUBLINGS + 1))), None)
    if high is None:
        return None
    factors = np.geomspace(high / 2, high, _FACTORS + 1)[1:].tolist()
    return factors[bisect_left(factors, True, hi=_FACTORS - 1, key=flies)]


def _lack_of_propellant(ship: Ship, chain: LegChain, catalogue: Catalogue) -> str:
    """A ship leaves ore behind to save propellant, so this is its flight with none."""
    miners_aboard = (chain.deploys.sum() - np.cumsum(chain.deploys))[:-1]
    flown = list(takewhile(partial(fly_stage, chain), chain.stages()))
    lack_kg = chain.rules.dry_mass_kg + chain.rules.miner_mass_kg * miners_aboard
    lack_kg -= chain.legs.tasks["final_mass_kg"]
    for stage in (stage for stage in flown if lack_kg[stage[-1]] > 0):
        cause = f"runs {lack_kg[stage[-1]]:,.1f} kg short of propellant, even with no ore"
        if stage is not flown[-1] and len(flown) == len(chain.stages()):
            cause += f"; the whole flight lacks {lack_kg[-1]:,.1f} kg"
        return f"{_describe(ship, stage, catalogue)} {cause}"
    return "no load of ore was found for which its propellant lasts"


def _describe(ship: Ship, stage: Ints, catalogue: Catalogue) -> str:
    first, last = int(stage[0]), int(stage[-1]) + 1

    def name(body: int) -> str:
        if body <= 0:
            return PLANETS[EARTH if body == LAUNCH else body].name
        return f"{body} {catalogue.name_of(body)}".strip()

    legs = f"leg {last}" if len(stage) == 1 else f"the fly-by of legs {first + 1} and {last}"
    route = " to ".join(map(name, ship.bodies[first : last + 1]))
    return f"{legs} ({route}, MJD {ship.epochs_mjd[first]:.1f} to {ship.epochs_mjd[last]:.1f})"
