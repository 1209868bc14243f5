"""Tiny jobs that call the kernels, so that they are compiled and cached before all ranks need them."""

import numpy as np

from ..kernels.route import DEPLOY
from . import search
from .bodies import EARTH, LAUNCH
from .catalogue import Catalogue
from .databases import LEG_FIELDS, Databases, EarthLegs
from .earth_legs import DatabaseSettings, build_databases
from .field import Field
from .halves import survey
from .hangar import checked_flight, flight_plans
from .negotiation import Negotiation
from .routing import Routing
from .rules import Rules
from .ships import Ship, full_ensemble


def _toy_catalogue(rules: Rules) -> Catalogue:
    """Three made-up asteroids that travel together."""
    elements = np.array([[rules.start_mjd, 2.2, 0.05, 1.0, 0.0, 0.0, 270.0 + row] for row in range(3)])
    return Catalogue(np.arange(1, 4), elements, np.ones(3))


def fly_one_ship() -> None:
    """Out to an asteroid and back: the kernels of the databases, the flights and the verifier."""
    rules = Rules()
    catalogue = _toy_catalogue(rules)
    databases = build_databases(np.arange(1), catalogue, rules, DatabaseSettings())
    out, home = databases.departures.legs[-1], databases.returns.legs[0]
    epochs_mjd = (out["earth_mjd"], out["asteroid_mjd"], home["asteroid_mjd"], home["earth_mjd"])
    ship = Ship((LAUNCH, 1, 1, EARTH), tuple(map(float, epochs_mjd)))
    checked_flight(flight_plans(full_ensemble([ship], "", catalogue, rules))[0], catalogue, rules)


def route_one_ship() -> None:
    """The kernels of the cooperating search. The Earth legs are made up: another rank compiles those."""
    rules, rows = Rules(), np.arange(3)
    legs = np.array(
        [(0, 0.0, rules.start_mjd + 600, 1.0, 0.8), (0, 0.0, rules.end_mjd - 600, 1.0, 0.8)], LEG_FIELDS
    )
    databases = Databases(EarthLegs(legs[:1], outbound=True), EarthLegs(legs[1:], outbound=False))
    field = Field(rows, _toy_catalogue(rules), rules, databases)
    survey(DEPLOY, field)
    negotiation = Negotiation(Routing.empty(field), rows, (DEPLOY,), field, np.random.default_rng(0))
    negotiation.resize(1)
    negotiation.propose(DEPLOY, slice(None), 1, 0.0, 0.0)
    negotiation.appraise()


#: Each compiles mostly kernels of its own, so different ranks can take different ones.
WARM_UPS = (route_one_ship, fly_one_ship, search.warm_up)
