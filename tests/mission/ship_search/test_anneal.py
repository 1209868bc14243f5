import dataclasses
import itertools

import numpy as np
import pytest
from scipy.optimize import minimize
from search_belt import dense_belt

from orefleet.kernels.ship_search import anneal_route as kernel
from orefleet.kernels.ship_search.anneal_moves import random_move
from orefleet.kernels.ship_search.random import new_stream, random_below
from orefleet.mission.databases.tables import Databases, EarthLegs
from orefleet.mission.flight.legs import solve_leg
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ship, deploy_epochs_mjd, full_ensemble
from orefleet.mission.problem.worth import PROPELLANT_PRICE
from orefleet.mission.ship_search.anneal import Annealer, AnnealSettings
from orefleet.mission.ship_search.regions import Regions

RULES = Rules()
MOVES = 60_000


@pytest.fixture(scope="module")
def belt():
    return dense_belt()


@pytest.fixture(scope="module")
def annealer(belt):
    return Annealer(belt[0], RULES, belt[1])


def some_rows(belt, seed, count=60):
    catalogue, databases = belt
    free = np.ones(len(catalogue), bool)
    return Regions(catalogue, RULES, databases).choose(count, free, np.random.default_rng(seed))


def rows_of(ship, catalogue):
    return sorted({catalogue.row_of[asteroid] for asteroid, _ in ship.rendezvous()})


def test_random_integers_are_uniform():
    stream = new_stream(np.random.default_rng(0))
    counts = np.bincount([random_below(stream, 7) for _ in range(14_000)])
    assert len(counts) == 7
    assert np.abs(counts - 2000).max() < 4 * np.sqrt(2000)


def test_moves_keep_a_route_whole_and_its_cached_hops_true(belt, annealer):
    rng = np.random.default_rng(0)
    region = annealer.region(some_rows(belt, 0))
    routes, arguments, stream = (
        annealer.first_routes(region, rng),
        (region.table, annealer.model[0]),
        new_stream(rng),
    )
    assert kernel.schedule(routes[0], *arguments, stream)
    counts = set()
    for _ in range(4000):
        routes[1] = routes[0]
        trial = routes[1]
        if not (random_move(trial, *arguments, stream) and kernel.schedule(trial, *arguments, stream)):
            continue
        spare_kg = kernel.spare_propellant_kg(trial, *arguments)
        deployed, collected = trial["asteroid"][:, : trial["count"]]
        assert sorted(set(deployed)) == sorted(collected)
        ship = annealer.ship_of(trial, region)
        assert min(np.diff(ship.epochs_mjd)) > 0
        assert RULES.start_mjd <= ship.epochs_mjd[0] < ship.epochs_mjd[-1] <= RULES.end_mjd
        assert np.diff(ship.epochs_mjd)[trial["count"]] > RULES.min_mining_days - 0.01
        ore_kg = full_ensemble([ship], "", belt[0], RULES).score
        assert kernel.ore_merit_kg(trial, *arguments) == pytest.approx(ore_kg, abs=0.01)

        afresh = annealer.routes_of(ship, region)[0]
        afresh["crossing_share"] = trial["crossing_share"]
        assert kernel.schedule(afresh, *arguments, stream)
        assert kernel.spare_propellant_kg(afresh, *arguments) == pytest.approx(spare_kg, rel=1e-3, abs=0.1)
        counts.add(int(trial["count"]))
        routes[0] = routes[1]
    assert len(counts) >= 5


def test_estimated_hops_agree_with_exact_legs(belt, annealer):
    catalogue, rng, errors_kg = belt[0], np.random.default_rng(1), []
    for seed in range(4):
        region = annealer.region(some_rows(belt, seed))
        ship = annealer.anneal(region, MOVES, rng).ship
        route, arguments = annealer.routes_of(ship, region)[0], (region.table, annealer.model[0])
        kernel.schedule(route, *arguments, new_stream(rng))
        kernel.spare_propellant_kg(route, *arguments)
        masses_kg = route["mass_kg"][kernel.DEPLOY].astype(float)
        for visit in range(1, route["count"] - 1):
            ends = *ship.bodies[visit : visit + 2], *ship.epochs_mjd[visit : visit + 2]
            leg = solve_leg(*ends, masses_kg[visit], catalogue, RULES)
            assert leg.thrust_ratio < 1.06
            errors_kg.append(masses_kg[visit + 1] + RULES.miner_mass_kg - leg.final_mass_kg)
    assert len(errors_kg) >= 12
    assert np.abs(errors_kg).mean() < 5  # of about 120 kg a hop


def test_annealing_comes_close_to_brute_force_on_a_tiny_region(belt, annealer):
    rng = np.random.default_rng(2)
    catalogue, databases = belt
    good = annealer.anneal(annealer.region(some_rows(belt, 2)), MOVES, rng).ship
    rows = [
        catalogue.row_of[body] for body in dict.fromkeys([good.bodies[1], good.bodies[-2], *good.bodies[2:6]])
    ]
    small = Annealer(catalogue, dataclasses.replace(RULES, max_miners=2), databases)
    region = small.region(np.array(rows[:4]))
    arguments, stream = (region.table, small.model[0]), new_stream(rng)

    def loss_kg(days, order):
        route = np.zeros(1, kernel.ROUTE)[0]
        route["count"], route["asteroid"][:, :2] = 2, order
        route["days"][:, :2] = np.maximum(days[:4], kernel.SHORTEST_HOP_DAYS).reshape(2, 2)
        route["crossing_share"] = np.clip(days[4] / 200, 0, 1)
        if not kernel.schedule(route, *arguments, stream):
            return 0.0
        spare_kg = kernel.spare_propellant_kg(route, *arguments)
        merit_kg = kernel.ore_merit_kg(route, *arguments) - PROPELLANT_PRICE * route["overload_kg"]
        return -merit_kg - kernel.propellant_merit_kg(spare_kg, PROPELLANT_PRICE, 15.0)

    best_kg = max(
        -minimize(loss_kg, [650, 200, 550, 200, 100], ([pair, back],), method="Nelder-Mead").fun
        for pair in itertools.permutations(range(4), 2)
        for back in (pair, pair[::-1])
    )
    assert best_kg > 150
    # Six orders lie within 1% of the best, and the annealer may freeze in any of them.
    assert 0.99 * best_kg < small.anneal(region, MOVES, rng).merit_kg < best_kg + 0.1


def test_a_toll_or_a_low_bonus_drives_a_ship_off_an_asteroid(belt, annealer):
    catalogue, databases = belt
    rng, rows = np.random.default_rng(3), some_rows(belt, 3)
    first = annealer.anneal(annealer.region(rows), MOVES, rng)
    used = np.isin(rows, rows_of(first.ship, catalogue))

    everywhere = annealer.anneal(annealer.region(rows, 2.0), MOVES, rng, first.ship, 1.0)
    assert everywhere.value_kg - everywhere.merit_kg == pytest.approx(
        2.0 * len(rows_of(everywhere.ship, catalogue))
    )
    tolled = annealer.anneal(annealer.region(rows, 500.0 * used), MOVES, rng, first.ship)
    assert not set(rows_of(tolled.ship, catalogue)) & set(rows[used])

    bonus = np.ones(len(catalogue))
    bonus[rows[used]] = 0.01
    poorer = Annealer(dataclasses.replace(catalogue, bonus=bonus), RULES, databases)
    moved = poorer.anneal(poorer.region(rows), MOVES, rng)
    assert len(set(rows_of(moved.ship, catalogue)) & set(rows[used])) <= used.sum() // 3


def test_a_ship_that_is_not_a_route_of_the_region_is_declined(belt, annealer):
    rows = some_rows(belt, 0)
    a, b, outsider = belt[0].ids[[*rows[:2], np.setdiff1d(np.arange(100), rows)[0]]].tolist()
    epochs_mjd = tuple(np.linspace(RULES.start_mjd, RULES.end_mjd, 6))
    for visits in ((a, a, b, b), (a, outsider, outsider, a)):
        ship = Ship((0, *visits, -3), epochs_mjd)
        assert annealer.anneal(annealer.region(rows), 100, np.random.default_rng(0), ship) is None


def test_a_ship_may_leave_and_return_by_different_asteroids(belt, annealer):
    catalogue, databases = belt
    rng, rows = np.random.default_rng(4), some_rows(belt, 4)
    returns = databases.returns.legs
    departures = databases.departures.legs
    parted = Databases(
        EarthLegs(departures[departures["row"] % 2 == 0], True),
        EarthLegs(returns[returns["row"] % 2 == 1], False),
    )
    other = Annealer(catalogue, RULES, parted)
    ship = other.anneal(other.region(rows), MOVES, rng).ship
    assert (catalogue.row_of[ship.bodies[1]] % 2, catalogue.row_of[ship.bodies[-2]] % 2) == (0, 1)
    assert len(deploy_epochs_mjd([ship])) >= 4


def test_the_region_about_a_ship_holds_it_and_only_free_asteroids(belt, annealer):
    catalogue, databases = belt
    ship = annealer.anneal(annealer.region(some_rows(belt, 5)), MOVES, np.random.default_rng(5)).ship
    own = rows_of(ship, catalogue)
    rows = Regions(catalogue, RULES, databases).around(ship, 40, np.arange(len(catalogue)) % 2 == 0)
    assert len(set(rows)) == 40
    assert rows[: len(own)].tolist() == own
    assert not (rows[len(own) :] % 2).any()


def test_regions_do_not_depend_on_the_frame(belt):
    catalogue, databases = belt
    turned = Catalogue(
        catalogue.ids, catalogue.elements + np.array([0, 0, 0, 0, 77.0, 0, 0]), catalogue.bonus
    )
    assert set(some_rows((turned, databases), 6)) == set(some_rows(belt, 6))


@pytest.mark.parametrize("bad", [{"moves": 0}, {"region_asteroids": 0}, {"region_asteroids": 10**6}])
def test_impossible_settings_are_refused(bad):
    with pytest.raises(ValueError, match=next(iter(bad))):
        AnnealSettings(**bad)
