"""A field of the small belt, and a short search on it."""

import functools

import numpy as np
from small_belt import small_belt

from orefleet.mission.cooling import climate_at
from orefleet.mission.earth_legs import DatabaseSettings, build_databases
from orefleet.mission.field import Field
from orefleet.mission.halves import HalfGraph
from orefleet.mission.negotiation import Negotiation
from orefleet.mission.routing import Routing
from orefleet.mission.rules import Rules


@functools.cache
def small_field():
    catalogue, rules = small_belt(800), Rules()
    rows = np.arange(len(catalogue))
    return Field(rows, catalogue, rules, build_databases(rows, catalogue, rules, DatabaseSettings()))


def negotiated(field, ships=6, seed=0, sweeps=300):
    """Counts sweeps, not seconds, so that the outcome does not depend on the machine's load."""
    graphs = {side: HalfGraph(side, field) for side in (0, 1)}
    negotiation = Negotiation(Routing.empty(field), graphs, field, (seed,))
    negotiation.resize(ships)
    for sweep in range(2 * sweeps):
        climate = climate_at(min(sweep / sweeps, 1))
        if sweep % 10 == 0:
            negotiation.reprice(climate.fine_kg)
        for side in (0, 1):
            negotiation.propose(side, slice(None), 10**9, climate.fine_kg, climate.heat_kg)
        negotiation.pair()
        if not negotiation.settle(1.0, climate.step_kg) and sweep > sweeps / 2:
            break
    return negotiation
