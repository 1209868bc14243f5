"""Tiny jobs that call the kernels, so that they are compiled and cached before all ranks need them."""

import numpy as np

from ..kernels.sides import DEPLOY
from .anneal import Annealer
from .beam import beam_search
from .beam_settings import BeamSettings
from .bodies import EARTH, LAUNCH
from .catalogue import Catalogue
from .databases import LEG_FIELDS, Databases, EarthLegs
from .earth_legs import DatabaseSettings, build_databases
from .field import Field
from .halves import HalfGraph, survey
from .hangar import checked_flight, flight_plans
from .negotiation import Negotiation
from .refine import RefineSettings, refine_ship
from .routing import Routing
from .rules import Rules
from .ships import Ship, deploy_epochs_mjd, full_ensemble


def _toy_field() -> Field:
    """A made-up cluster. Its Earth legs are made up too, so that it needs no leg solver."""
    rules, rows = Rules(), np.arange(6)
    elements = np.array([(rules.start_mjd, 2.2, 0.05, 1.0, 0.0, 0.0, 270.0 + 2 * row) for row in rows])
    out = [
        (row, rules.start_mjd, rules.start_mjd + 600, rules.launch_mass_kg, 2500.0, 0, 0, 0) for row in rows
    ]
    back = [(row, rules.end_mjd, rules.end_mjd - 500, 1500.0, 1300.0, 0, 0, 0) for row in rows]
    departures, returns = (
        EarthLegs(np.array(out, LEG_FIELDS), True),
        EarthLegs(np.array(back, LEG_FIELDS), False),
    )
    return Field(
        rows, Catalogue(rows + 1, elements, np.ones(len(rows))), rules, Databases(departures, returns)
    )


def fly_one_ship() -> None:
    """Out to an asteroid and back: the kernels of the databases, refinement, flight and the verifier."""
    field = _toy_field()
    catalogue, rules = field.catalogue, field.rules
    databases = build_databases(field.rows[:1], catalogue, rules, DatabaseSettings())
    out, home = databases.departures.legs[-1], databases.returns.legs[0]
    epochs_mjd = (out["earth_mjd"], out["asteroid_mjd"], home["asteroid_mjd"], home["earth_mjd"])
    ship = Ship((LAUNCH, 1, 1, EARTH), tuple(map(float, epochs_mjd)))
    refine_ship(ship, deploy_epochs_mjd([ship]), catalogue, rules, RefineSettings())
    checked_flight(flight_plans(full_ensemble([ship], "", catalogue, rules))[0], catalogue, rules)


def run_one_beam() -> None:
    field, rng = _toy_field(), np.random.default_rng(0)
    beam_search(field.rows, field.catalogue, field.rules, field.databases, BeamSettings(width=2), rng)


def anneal_one_ship() -> None:
    field = _toy_field()
    annealer = Annealer(field.catalogue, field.rules, field.databases)
    annealer.anneal(annealer.region(field.rows), 1000, np.random.default_rng(0))


def route_one_ship() -> None:
    field = _toy_field()
    survey(DEPLOY, field)
    negotiation = Negotiation(Routing.empty(field), {DEPLOY: HalfGraph(DEPLOY, field)}, field, seed=(0,))
    negotiation.resize(1)
    negotiation.propose(DEPLOY, slice(None), 1, 0.0, 0.0)
    negotiation.appraise()


#: Each compiles mostly kernels of its own, so that ranks can share them out. The slowest is first.
WARM_UPS = (route_one_ship, fly_one_ship, run_one_beam, anneal_one_ship)
