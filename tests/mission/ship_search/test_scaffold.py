"""Scaffolds on the synthetic belt, judged by exact legs; and the tori."""

import dataclasses

import numpy as np
import pytest
from scipy.spatial.distance import cdist
from search_belt import travelling_region

from orefleet.kernels.orbits.ephemeris import orbit_rows, orbit_states
from orefleet.mission.databases.tables import Databases, EarthLegs
from orefleet.mission.flight.leg_chain import leg_masses
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import deploy_epochs_mjd, full_ensemble
from orefleet.mission.problem.synthetic import synthetic_belt
from orefleet.mission.ship_search.layers import Region
from orefleet.mission.ship_search.pausable import finish
from orefleet.mission.ship_search.scaffold import ScaffoldSettings, scaffold_drafts
from orefleet.mission.ship_search.tori import Tori, TorusSettings

RULES = Rules()


def drafts(rules=RULES, rows=None, databases=None, **settings):
    belt, all_rows, all_databases = travelling_region()
    rng = np.random.default_rng(0)
    region = Region.of(
        all_rows if rows is None else rows, belt, rules, databases or all_databases, "analytic", rng
    )
    return finish(scaffold_drafts(region, ScaffoldSettings(**settings), rng))


def asteroids_of(draft):
    return [asteroid for asteroid, _ in draft.ship.rendezvous()]


@pytest.mark.parametrize("width", [1, 20])
def test_each_height_is_a_ship_of_nested_round_trips(width):
    found = drafts(width=width, shortest_hop_days=60.0, longest_hop_days=280.0, slack_days=7.0)
    assert len(found) >= 4
    assert sorted(len(asteroids_of(draft)) // 2 for draft in found) == list(range(1, len(found) + 1))
    for draft in found:
        asteroids, tiers = asteroids_of(draft), len(asteroids_of(draft)) // 2
        assert asteroids == asteroids[::-1]
        assert len(set(asteroids)) == tiers
        days = np.diff([mjd for _, mjd in draft.ship.rendezvous()])
        assert days[tiers - 1] >= RULES.min_mining_days
        assert set(np.delete(days, tiers - 1).round(6)) <= set(np.arange(67.0, 288.0, 20.0))


def test_exact_legs_confirm_the_hops_out_and_the_propellant():
    belt = travelling_region()[0]
    best = drafts()[0]
    legs = leg_masses(best.ship, deploy_epochs_mjd([best.ship]), belt, RULES)
    ore_kg = full_ensemble([best.ship], "", belt, RULES).mass_kg
    assert ore_kg > 400
    assert max(leg.thrust_ratio for leg in legs[1 : len(legs) // 2]) < 1
    assert legs[-1].final_mass_kg - ore_kg - RULES.dry_mass_kg == pytest.approx(best.spare_kg, abs=40)


def test_a_detour_must_be_near_both_forwards_and_backwards():
    assert len(drafts(neighbours=1, width=1)) < len(drafts(width=1))


def test_the_rules_limit_the_tiers():
    assert len(drafts(dataclasses.replace(RULES, max_miners=2))) == 2


def test_no_scaffold_without_a_base():
    databases = travelling_region()[2]
    assert drafts(rows=[]) == []
    assert (
        drafts(databases=Databases(databases.departures, EarthLegs(databases.returns.legs[:0], False))) == []
    )


@pytest.mark.parametrize("settings", [{"width": 0}, {"neighbours": 0}, {"shortest_hop_days": 300.0}])
def test_bad_settings_are_refused(settings):
    with pytest.raises(ValueError, match=next(iter(settings))):
        ScaffoldSettings(**settings)


def test_a_given_torus_holds_the_free_orbits_that_keep_close_to_its_centre_line():
    belt, rng = synthetic_belt(), np.random.default_rng(0)
    free = belt.ids % 2 == 0
    tori = Tori(belt, np.zeros(len(belt)), TorusSettings(share=1.0, orbits=("2.7, 0.2, 8, 40, 100",)))
    rows, _ = tori.choose(free, rng)
    epochs_mjd = np.linspace(0.0, 2200.0, 400)
    line = orbit_states(orbit_rows(np.array([[0, 2.7, 0.2, 8, 40, 100, 0]], float)), epochs_mjd)[:, 0, :3]

    def gaps_au(chosen):
        tracks = orbit_states(belt.orbits[chosen], epochs_mjd[::10])[..., :3].transpose(1, 0, 2)
        return np.array([np.sqrt(np.mean(cdist(track, line).min(axis=1) ** 2)) for track in tracks])

    assert len(set(rows)) == 200
    assert free[rows].all()
    assert gaps_au(rows).max() < np.quantile(gaps_au(np.arange(2000)), 0.03)


def test_a_drawn_torus_is_elliptical_or_inclined_and_can_be_given_again():
    belt, rng = synthetic_belt(), np.random.default_rng(0)
    merits_kg, free = np.zeros(len(belt)), np.ones(len(belt), bool)
    for _ in range(5):
        rows, orbit = Tori(belt, merits_kg, TorusSettings()).choose(free, rng)
        assert (belt.elements[rows[0], 2:4] > np.median(belt.elements[:, 2:4], axis=0)).any()
        again, _ = Tori(belt, merits_kg, TorusSettings(1.0, orbits=(orbit,))).choose(free, rng)
        assert np.array_equal(rows, again)
    assert len(Tori(belt, merits_kg - np.inf, TorusSettings()).choose(free, rng)[0]) == 0


@pytest.mark.parametrize("orbit", ["2.7 0.2 8", "2.7 1.2 8 0 0", "2.7 0.1 8 nan 0", "round", "2,7 0,1 8 0 0"])
def test_a_bad_torus_is_refused(orbit):
    with pytest.raises(ValueError, match="orbits"):
        TorusSettings(share=0.5, orbits=(orbit,))


def test_a_torus_that_would_never_be_searched_is_refused():
    with pytest.raises(ValueError, match="share"):
        TorusSettings(orbits=("2.7 0.2 8 0 0",))
