"""Tiny jobs that call the kernels, so that they are compiled and cached before all ranks need them."""

import numpy as np

from . import search
from .bodies import EARTH, LAUNCH
from .catalogue import Catalogue
from .earth_legs import DatabaseSettings, build_databases
from .hangar import checked_flight, flight_plans
from .rules import Rules
from .ships import Ship, full_ensemble


def fly_one_ship() -> None:
    """Out to a made-up asteroid and back: the kernels of the databases, the flights and the verifier."""
    rules, rows = Rules(), np.arange(1)
    catalogue = Catalogue(
        rows + 1, np.array([[rules.start_mjd, 2.2, 0.05, 1.0, 0.0, 0.0, 270.0]]), np.ones(1)
    )
    databases = build_databases(rows, catalogue, rules, DatabaseSettings())
    out, home = databases.departures.legs[-1], databases.returns.legs[0]
    epochs_mjd = (out["earth_mjd"], out["asteroid_mjd"], home["asteroid_mjd"], home["earth_mjd"])
    ship = Ship((LAUNCH, 1, 1, EARTH), tuple(map(float, epochs_mjd)))
    checked_flight(flight_plans(full_ensemble([ship], "", catalogue, rules))[0], catalogue, rules)


#: Each compiles mostly kernels of its own, so different ranks can take different ones.
WARM_UPS = (fly_one_ship, search.warm_up)
