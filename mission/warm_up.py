"""Tiny jobs that call the kernels, so that they are compiled and cached before all ranks need them."""

import math

import numpy as np

from ..kernels.hops.long_hop import long_hop_delta_v, slow_elements
from .databases.screen import DatabaseSettings, build_databases
from .databases.tables import LEG_FIELDS, Databases, EarthLegs
from .fleet_search.candidates import Candidates
from .fleet_search.parameters import Parameters
from .fleet_search.schedule import Plan
from .fleet_search.solver import Deadline, FleetSolver
from .flight.cache import checked_flight, flight_plans
from .flight.refine import RefineSettings, refine_ship
from .problem.bodies import EARTH, LAUNCH
from .problem.catalogue import Catalogue
from .problem.rules import Rules
from .problem.ships import Ship, deploy_epochs_mjd, full_ensemble
from .ship_search.anneal import Annealer
from .ship_search.beam import beam_search
from .ship_search.beam_settings import BeamSettings


def _toy_candidates() -> Candidates:
    """A made-up cluster. Its Earth legs are made up too, so that it needs no leg solver."""
    rules, rows = Rules(), np.arange(6)
    elements = np.array([(rules.start_mjd, 2.2, 0.05, 1.0, 0.0, 0.0, 270.0 + 2 * row) for row in rows])
    out = [
        (row, rules.start_mjd, rules.start_mjd + 600, rules.launch_mass_kg, 2500.0, 0, 0, 0) for row in rows
    ]
    back = [(row, rules.end_mjd, rules.end_mjd - 500, 1500.0, 1300.0, 0, 0, 0) for row in rows]
    databases = Databases(
        EarthLegs(np.array(out, LEG_FIELDS), True), EarthLegs(np.array(back, LEG_FIELDS), False)
    )
    return Candidates(rows, Catalogue(rows + 1, elements, np.ones(len(rows))), rules, databases)


def fly_one_ship() -> None:
    """Out to an asteroid and back: the kernels of the databases, refinement, flight and the verifier."""
    candidates = _toy_candidates()
    catalogue, rules = candidates.catalogue, candidates.rules
    databases = build_databases(candidates.rows[:1], catalogue, rules, DatabaseSettings())
    out, home = databases.departures.legs[-1], databases.returns.legs[0]
    epochs_mjd = (out["earth_mjd"], out["asteroid_mjd"], home["asteroid_mjd"], home["earth_mjd"])
    ship = Ship((LAUNCH, 1, 1, EARTH), tuple(map(float, epochs_mjd)))
    refine_ship(ship, deploy_epochs_mjd([ship]), catalogue, rules, RefineSettings())
    checked_flight(flight_plans(full_ensemble([ship], "", catalogue, rules))[0], catalogue, rules)


def run_one_beam() -> None:
    candidates, rng = _toy_candidates(), np.random.default_rng(0)
    beam_search(
        candidates.rows,
        candidates.catalogue,
        candidates.rules,
        candidates.databases,
        BeamSettings(width=2),
        rng,
    )


def anneal_one_ship() -> None:
    candidates = _toy_candidates()
    annealer = Annealer(candidates.catalogue, candidates.rules, candidates.databases)
    annealer.anneal(annealer.region(candidates.rows), 1000, np.random.default_rng(0))


def route_one_ship() -> None:
    candidates = _toy_candidates()
    FleetSolver(candidates, Parameters().changed("relaxation.levels=()")).cool(Plan(1, 0.0, 0.0), seed=0)
    slow = slow_elements(candidates.catalogue.elements, candidates.rules.start_mjd)
    long_hop_delta_v(slow, *np.array([0, 1], np.int32), *np.array([0, 900], np.float32))  # a sample's types


def relax_one_level() -> None:
    FleetSolver(_toy_candidates()).step(Deadline(math.inf), seed=(0,))


#: Each compiles mostly kernels of its own, so that ranks can share them out. The slowest is first.
WARM_UPS = (route_one_ship, fly_one_ship, run_one_beam, anneal_one_ship, relax_one_level)
