"""Cooperating fleets, from negotiation to flight."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from small_field import negotiated, small_field

from orefleet.mission.campaign import Campaign
from orefleet.mission.fly import fly_ship
from orefleet.mission.mend import Outcome, linked_groups, mend, work_on
from orefleet.mission.negotiation import Appraisal, Negotiation
from orefleet.mission.refine import RefineSettings
from orefleet.mission.route_model import turning_mjd
from orefleet.mission.routing import Routing
from orefleet.mission.rules import Rules
from orefleet.mission.ships import Ship, deploy_epochs_mjd
from orefleet.mission.standing import Standing, affordable_ships
from orefleet.mission.verify import verify

RULES = Rules()


@pytest.fixture(scope="module")
def negotiation():
    return negotiated(small_field())


def exactly(jobs):
    return [work_on(job, small_field().catalogue, RULES, RefineSettings()) for job in jobs]


def flown(ships):
    catalogue, deployed_mjd = small_field().catalogue, deploy_epochs_mjd(ships)
    return verify([fly_ship(ship, deployed_mjd, catalogue, RULES) for ship in ships], catalogue, RULES)


def visits(ships):
    return Counter(
        (asteroid, mjd < turning_mjd(RULES)) for ship in ships for asteroid, mjd in ship.rendezvous()
    )


def test_a_negotiated_fleet_flies_with_the_ore_that_was_estimated(negotiation):
    appraisal, ships = negotiation.appraise(), negotiation.routing().itineraries(small_field())
    assert appraisal.fined_visits == 0
    assert set(visits(ships).values()) == {1}
    assert len(linked_groups(ships)) < len(ships)
    verdict = flown(mend(ships, exactly, RULES))
    assert (verdict.valid, verdict.ships) == (True, 6)
    assert verdict.mass_kg == pytest.approx(appraisal.mass_kg, rel=0.02)
    assert verdict.mass_kg > 6 * 600


def test_the_same_seed_gives_the_same_fleet():
    field = small_field()
    first, second, other = (negotiated(field, 3, seed, 20).routing().itineraries(field) for seed in (1, 1, 2))
    assert first == second != other


def test_the_bonus_steers_the_fleet_off_spent_asteroids(negotiation):
    field = small_field()
    spent = negotiation.routing().market.visitors.any(axis=0)
    field = replace(field, catalogue=replace(field.catalogue, bonus=np.where(spent, 0.01, 1.0)))
    again, steered = (
        negotiated(each, seed=5).routing().market.visitors[0] for each in (small_field(), field)
    )
    assert steered[spent].sum() < again[spent].sum() / 2


def test_a_narrower_focus_and_a_smaller_fleet_keep_the_routes(negotiation):
    field, routing = small_field(), negotiation.routing()
    narrow = Negotiation(routing.refocused(1), {}, field, (0,))
    assert narrow.routing().focused == routing.market.visitors[0].sum()
    assert narrow.routing().itineraries(field) == routing.itineraries(field)
    assert sorted(narrow.routing().ranking) == list(range(len(field.rows)))
    narrow.resize(4)
    assert len(set(narrow.routing().itineraries(field)) & set(routing.itineraries(field))) == 4


def test_a_fleet_with_unpaired_visits_is_mended():
    ships = negotiated(small_field(), sweeps=4).routing().itineraries(small_field())[1:]
    assert any((asteroid, not early) not in visits(ships) for asteroid, early in visits(ships))
    mended = mend(ships, exactly, RULES)
    assert len(mended) >= 3
    assert flown(mended).valid


def test_a_ship_that_cannot_be_flown_does_not_cost_the_fleet(negotiation):
    first, *others = negotiation.routing().itineraries(small_field())
    used = {asteroid for ship in (first, *others) for asteroid, _ in ship.rendezvous()}
    elements = small_field().catalogue.elements
    longitude_deg = elements[:, 4:].sum(axis=1)
    far = np.argsort(np.cos(np.radians(longitude_deg - longitude_deg[first.bodies[2] - 1])))
    stray = next(int(row) + 1 for row in far if row + 1 not in used)
    swap = {first.bodies[2]: stray}
    broken = [Ship(tuple(swap.get(b, b) for b in ship.bodies), ship.epochs_mjd) for ship in (first, *others)]
    mended = mend(broken, exactly, RULES)
    verdict = flown(mended)
    assert verdict.valid
    assert verdict.mass_kg > 0.75 * negotiation.appraise().mass_kg
    assert all(stray not in ship.bodies for ship in mended)


def test_a_hopeless_ship_is_scrapped_and_the_others_skip_its_asteroids():
    epochs_mjd = (64400.0, *np.linspace(65000, 66000, 8), *np.linspace(68000, 69000, 8), 69800.0)
    good = Ship((0, *range(1, 9), *range(1, 8), 18, -3), epochs_mjd)
    bad = Ship((0, *range(11, 19), *range(11, 18), 8, -3), (64401.0, *epochs_mjd[1:]))

    def work(jobs):
        return [
            Outcome(job.ship, job.ship.bodies[1] if job.ship.epochs_mjd[0] == 64401 else None) for job in jobs
        ]

    assert [ship.bodies for ship in mend([good, bad], work, RULES)] == [(0, *range(1, 8), *range(1, 8), -3)]


@pytest.mark.parametrize(
    ("ships", "mean_kg", "size"), [(35, 715.6, 35), (35, 715.5, 34), (50, 5000, 100), (9, -100, 1)]
)
def test_the_affordable_size_follows_the_fleet_rule(ships, mean_kg, size):
    assert affordable_ships(ships, mean_kg, RULES) == size


@pytest.mark.parametrize("seconds", [0.5, 10, 600, 3600])
def test_a_campaign_keeps_to_its_time_and_finds_the_size_that_the_mean_allows(seconds):
    field, left_s, published = small_field(), seconds, 0
    campaign = Campaign(RULES)
    while cooling := campaign.next_cooling(field, seconds - left_s, left_s, published):
        left_s = seconds - cooling.end_s
        mass_kg = cooling.ships * (865 - 1.3 * cooling.ships)  # legal up to 49 ships
        standing = Standing(Routing.empty(field), Appraisal(cooling.ships, mass_kg, mass_kg, 0), 20.0)
        if cooling.goal < 1:
            campaign.explored = standing
            continue
        if campaign.deserves_flight(standing, published * (865 - 1.3 * published)) and cooling.ships <= 49:
            published = max(published, cooling.ships)
        campaign.record(standing)
    assert 0 <= left_s < 4
    assert published == (49 if seconds > 1 else 0)


def test_a_quick_fleet_that_misses_the_fleet_rule_is_reheated_at_a_safe_size():
    field = small_field()
    campaign = Campaign(RULES)
    campaign.explored = Standing(Routing.empty(field), Appraisal(50, 50 * 797, 50 * 797, 0), 20.0)
    campaign.record(campaign.explored)
    rescue, slow = (campaign.next_cooling(field, 0, 600, published_ships=10) for _ in range(2))
    assert rescue.ships == 48  # 250 ln(48 / 2) = 794.5 kg
    assert rescue.end_s < slow.end_s / 10
