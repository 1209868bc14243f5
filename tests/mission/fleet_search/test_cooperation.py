"""Cooperating fleets, from search to flight."""

from collections import Counter
from dataclasses import replace

import numpy as np
import pytest
from seeds import SEED
from small_candidates import cooled, planned_ships, small_candidates

from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.fleet_search.hop_graphs import GraphCache
from orefleet.mission.fleet_search.lagrangian import LagrangianSearch
from orefleet.mission.fleet_search.parameters import Parameters
from orefleet.mission.fleet_search.processes import ALONE, WorkMeter
from orefleet.mission.fleet_search.repair import RepairResult, repair, work_on
from orefleet.mission.fleet_search.route_model import DEPLOYING_HOP, LINK, turning_mjd
from orefleet.mission.fleet_search.state import SearchState
from orefleet.mission.flight.fly import fly_ship
from orefleet.mission.flight.refine import RefineSettings
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ship, deploy_epochs_mjd, linked_groups
from orefleet.mission.verify.judge import verify

RULES = Rules()


@pytest.fixture(scope="module")
def search():
    return cooled(small_candidates())


def exactly(jobs):
    return [work_on(job, small_candidates().catalogue, RULES, RefineSettings()) for job in jobs]


def flown(ships):
    catalogue, deployed_mjd = small_candidates().catalogue, deploy_epochs_mjd(ships)
    return verify([fly_ship(ship, deployed_mjd, catalogue, RULES) for ship in ships], catalogue, RULES)


def visits(ships):
    return Counter(
        (asteroid, mjd < turning_mjd(RULES)) for ship in ships for asteroid, mjd in ship.rendezvous()
    )


def test_a_searched_fleet_flies_with_the_ore_that_was_estimated(search):
    ships = planned_ships(search)
    assert set(visits(ships).values()) == {1}
    assert len(linked_groups(ships)) < len(ships)
    verdict = flown(repair(ships, exactly, RULES))
    assert (verdict.valid, verdict.ships) == (True, 6)
    assert verdict.mass_kg == pytest.approx(6 * search.state.finished.mass_kg, rel=0.025)
    assert verdict.mass_kg > 6 * 600


def test_the_same_seed_gives_the_same_fleet():
    first, second, other = (
        planned_ships(cooled(small_candidates(), seed=seed, work_s=0.2)) for seed in (1, 1, 2)
    )
    assert first == second != other


@pytest.mark.slow
def test_the_bonus_steers_the_fleet_off_spent_asteroids(search):
    def used(search):
        return {asteroid for ship in planned_ships(search) for asteroid in ship.asteroids}

    plain, spent = small_candidates(), used(search)
    bonus = np.where(np.isin(plain.catalogue.ids, [*spent]), 0.01, 1.0)
    steered = replace(plain, catalogue=replace(plain.catalogue, bonus=bonus))
    assert len(used(cooled(steered, seed=5)) & spent) < len(used(cooled(plain, seed=5)) & spent) / 2


@pytest.mark.parametrize("ships", [5, 7])
def test_a_reheat_repairs_a_fleet_that_has_lost_or_gained_a_ship(search, ships):
    state = SearchState(search.state.relaxed)
    state.history.best = search.state.finished
    planned = planned_ships(cooled(small_candidates(), ships, state=state, first_progress=0.6))
    assert len(planned) == ships
    assert sum((asteroid, not early) not in visits(planned) for asteroid, early in visits(planned)) <= 2
    assert state.finished.mass_kg == pytest.approx(search.state.finished.mass_kg, rel=0.04)


@pytest.mark.slow
def test_a_false_bias_of_one_kind_of_hop_is_fitted_away(search):
    reference = search.state.relaxed.reference
    scales = reference.burn_scales.copy()
    scales[DEPLOYING_HOP] = 1.2
    biased, fitted = replace(search.state.relaxed, reference=replace(reference, burn_scales=scales)), []
    for seed in range(8):
        state = cooled(small_candidates(), seed=seed, work_s=2.0, state=SearchState(biased)).state
        fitted.append(state.evidence.applied_to(state.relaxed.reference)[0].burn_scales)
        assert fitted[-1][:LINK] == pytest.approx(np.ones(4), abs=0.08)
    assert np.mean(fitted, axis=0) == pytest.approx(
        np.ones(5), abs=0.08
    )  # a cooling samples only a few links


def test_the_bound_lies_above_every_fleet_of_the_graphs_but_not_far(search):
    scored = search.state.finished
    bound = search.bound(scored)
    assert bound.ships == 6
    assert 0 < bound.gap_kg < 0.2 * scored.mass_kg
    assert cooled(small_candidates(), seed=3, work_s=2.0).state.finished.mass_kg < bound.mean_kg


def test_the_bound_holds_where_the_weights_of_routes_overflow(search, monkeypatch):
    scored = search.state.finished
    usual = search.bound(scored)
    monkeypatch.setattr("orefleet.mission.fleet_search.bound._TEMPERATURES_KG", (2.0, 0.2))  # e^(300 / 0.2)
    assert usual.gap_kg < search.bound(scored).gap_kg < scored.mass_kg


@pytest.mark.slow
def test_the_lagrangian_of_a_hot_fleet_is_steadier_than_its_value():
    def swing_ratio(seed):
        search = cooled(small_candidates(), seed=seed, work_s=0.2)
        routing, reference, part = (
            search.state.finished.routing,
            search.state.relaxed.reference,
            search.candidates,
        )
        graphs = GraphCache(Parameters(), ALONE).of(part.part(routing.active), reference)
        hot = LagrangianSearch(routing, graphs, part, reference, Parameters(), WorkMeter(), seed=(SEED, seed))
        hot.begin(ships=6, penalty_kg=0.0, noise_kg=0.3)
        appraisals = []
        for _ in range(200):
            hot.sweep(10, penalty_kg=0.0, step_kg=0.3, noise_kg=0.3, renewed_share=0.25)
            hot.pair()
            appraisals.append(hot.appraise())
        swings_kg = np.diff([(each.lagrangian_kg, each.value_kg) for each in appraisals], axis=0)
        return np.divide(*swings_kg.std(axis=0))

    assert np.mean([swing_ratio(seed) for seed in range(3)]) < 0.7  # each is 0.56 ± 0.06


@pytest.mark.slow
def test_ships_with_propellant_to_spare_launch_light():
    rules, plain = Rules(max_miners=4), small_candidates()
    rows = plain.rows[:400]
    databases = build_databases(rows, plain.catalogue, rules, DatabaseSettings.for_rules(rules))
    solver = cooled(replace(plain, rows=rows, rules=rules, databases=databases), ships=3)
    state = solver.state
    ships = [ship for each in solver.repaired(state.finished).ensembles for ship in each.ships]
    flights = [fly_ship(ship, deploy_epochs_mjd(ships), plain.catalogue, rules) for ship in ships]
    verdict = verify(flights, plain.catalogue, rules)
    assert verdict.valid
    assert verdict.mass_kg == pytest.approx(3 * state.finished.mass_kg, rel=0.08)
    assert np.mean([flight[0].after[-1] for flight in flights]) < 0.85 * rules.launch_mass_kg


def test_a_fleet_with_unpaired_visits_is_repaired(search):
    ships = planned_ships(search)
    ships.remove(max(linked_groups(ships), key=len)[0])
    assert any((asteroid, not early) not in visits(ships) for asteroid, early in visits(ships))
    repaired = repair(ships, exactly, RULES)
    assert len(repaired) >= 3
    assert flown(repaired).valid


def test_a_ship_that_cannot_be_flown_does_not_cost_the_fleet(search):
    first, *others = planned_ships(search)
    used = {asteroid for ship in (first, *others) for asteroid, _ in ship.rendezvous()}
    elements = small_candidates().catalogue.elements
    longitude_deg = elements[:, 4:].sum(axis=1)
    far = np.argsort(np.cos(np.radians(longitude_deg - longitude_deg[first.bodies[2] - 1])))
    stray = next(int(row) + 1 for row in far if row + 1 not in used)
    swap = {first.bodies[2]: stray}
    broken = [Ship(tuple(swap.get(b, b) for b in ship.bodies), ship.epochs_mjd) for ship in (first, *others)]
    repaired = repair(broken, exactly, RULES)
    verdict = flown(repaired)
    assert verdict.valid
    assert verdict.mass_kg > 0.75 * 6 * search.state.finished.mass_kg
    assert all(stray not in ship.bodies for ship in repaired)


def test_a_hopeless_ship_is_scrapped_and_the_others_skip_its_asteroids():
    epochs_mjd = (64400.0, *np.linspace(65000, 66000, 8), *np.linspace(68000, 69000, 8), 69800.0)
    good = Ship((0, *range(1, 9), *range(1, 8), 18, -3), epochs_mjd)
    bad = Ship((0, *range(11, 19), *range(11, 18), 8, -3), (64401.0, *epochs_mjd[1:]))

    def work(jobs):
        return [
            RepairResult(job.ship, job.ship.bodies[1] if job.ship.epochs_mjd[0] == 64401 else None)
            for job in jobs
        ]

    assert [ship.bodies for ship in repair([good, bad], work, RULES)] == [(0, *range(1, 8), *range(1, 8), -3)]


def test_a_ship_is_scrapped_for_its_own_failures_and_not_for_those_before_it():
    epochs_mjd = (64400.0, *np.linspace(65000, 66000, 8), *np.linspace(68000, 69000, 8), 69800.0)
    good = Ship((0, *range(1, 9), *range(1, 8), 18, -3), epochs_mjd)
    bad = Ship((0, *range(11, 19), *range(11, 18), 8, -3), (64401.0, *epochs_mjd[1:]))

    def work(jobs):
        """The good one fails once, when it has lost the other's asteroids."""
        fails = [job.ship.epochs_mjd[0] == 64401 or len(job.ship.asteroids) == 7 for job in jobs]
        return [
            RepairResult(job.ship, job.ship.bodies[1] if each else None)
            for job, each in zip(jobs, fails, strict=True)
        ]

    assert [ship.bodies for ship in repair([good, bad], work, RULES)] == [(0, *range(2, 8), *range(2, 8), -3)]


def test_the_ships_that_lose_an_asteroid_are_refined_again_before_any_is_final():
    epochs_mjd = (64400.0, 65000.0, 65200.0, 68000.0, 68200.0, 69800.0)
    ships = [Ship((0, *each, -3), epochs_mjd) for each in ((1, 2, 4, 3), (3, 4, 2, 1), (5, 6, 6, 5))]
    rounds = []

    def work(jobs):
        rounds.append([(job.ship.bodies[1], job.final) for job in jobs])
        return [RepairResult(job.ship, 2 if job.ship == ships[0] else None) for job in jobs]

    repair(ships, work, RULES)
    assert rounds[1:] == [[(1, False), (3, False)], [(1, True), (3, True), (5, True)]]


@pytest.mark.slow
def test_the_search_has_not_got_clearly_worse():
    """The mean of eight seeds is 803 kg, and their standard deviation 7 kg."""
    means_kg = [
        cooled(small_candidates(), ships=12, seed=seed, work_s=2.0).state.finished.mass_kg
        for seed in range(3)
    ]
    assert np.mean(means_kg) > 788


@pytest.mark.slow
def test_a_fleet_on_exact_legs_has_not_got_one_percent_worse():
    """The mean of eight seeds is 803 kg, with a standard error of 1.4 kg."""
    solvers = (cooled(small_candidates(), ships=20, seed=seed, work_s=3.0) for seed in range(8))
    assert np.mean([each.repaired(each.state.finished).mass_kg / 20 for each in solvers]) > 795
