"""The first ranking, against exact legs."""

import numpy as np
import pytest

from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.fleet_search.ranking import promising_order
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules


@pytest.mark.parametrize("shift_days", [0, 150, 1000])
def test_of_asteroids_on_one_orbit_those_rank_first_that_can_be_mined_longest(shift_days):
    rules = Rules(start_mjd=64328 + shift_days, end_mjd=69807 + 2 * shift_days)
    elements = np.array([(60000, 2.7, 0.02, 2, 40, 10, anomaly) for anomaly in range(0, 360, 10)], float)
    catalogue, settings = Catalogue(np.arange(1, 37), elements, np.ones(36)), DatabaseSettings()
    order = promising_order(catalogue, rules, settings)
    legs = build_databases(order, catalogue, rules, settings)
    out, home = legs.departures.legs, legs.returns.legs
    mined_days = [
        home["asteroid_mjd"][home["row"] == row].max(initial=rules.end_mjd - 900)
        - out["asteroid_mjd"][out["row"] == row].min(initial=rules.start_mjd + 950)
        for row in order
    ]
    assert np.mean(mined_days[:6]) > np.mean(mined_days) + 40
