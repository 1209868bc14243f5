import itertools
import math
import random

import pytest
from toy_ensembles import random_ensembles, toy_ensemble

from orefleet.mission.rules import Rules
from orefleet.mission.selection import Fleet, greedy_fleet, select_fleet, shortlist

RULES = Rules()


def is_legal(ensembles):
    """Written from the problem statement, with none of the code under test."""
    ships = sum(len(ensemble.ships) for ensemble in ensembles)
    asteroids = [asteroid for ensemble in ensembles for asteroid in ensemble.asteroids]
    mean_kg = sum(ensemble.mass_kg for ensemble in ensembles) / max(ships, 1)
    return len(asteroids) == len(set(asteroids)) and ships <= min(100, 2 * math.exp(0.004 * mean_kg))


def brute_force_score(pool):
    subsets = (subset for size in range(len(pool) + 1) for subset in itertools.combinations(pool, size))
    return max(sum(ensemble.score for ensemble in subset) for subset in subsets if is_legal(subset))


def test_the_papers_example_scores_175():
    pool = [
        toy_ensemble([1, 2, 3], 300, 1),
        toy_ensemble([1, 4], 75, 75),
        toy_ensemble([2, 5], 75, 75),
        toy_ensemble([3, 6], 100, 100),
    ]
    selection = select_fleet(pool, RULES, 30)
    assert (selection.fleet.score, selection.fleet.ships) == (175, 2)
    assert (selection.optimal, selection.gap) == (True, 0)


def test_selection_equals_brute_force():
    greedy_misses = 0
    for seed in range(100):
        pool = random_ensembles(random.Random(seed), count=10, asteroids=25)
        best = brute_force_score(pool)
        selection = select_fleet(pool, RULES, 30)
        assert is_legal(selection.fleet.ensembles), seed
        assert selection.optimal, seed
        assert selection.fleet.score == pytest.approx(best), seed
        greedy = greedy_fleet(pool, RULES)
        assert is_legal(greedy.ensembles), seed
        greedy_misses += greedy.score < best - 1
    assert greedy_misses > 10, "the pools are too easy to test the ILP"


@pytest.mark.parametrize(("margin_kg", "ships"), [(0.001, 30), (-0.001, 29)])
def test_a_gram_for_each_ship_decides_the_fleet_size(margin_kg, ships):
    mass_kg = 250 * math.log(15) + margin_kg
    pool = [toy_ensemble([asteroid], mass_kg, mass_kg) for asteroid in range(1, 41)]
    assert select_fleet(pool, RULES, 30).fleet.ships == ships


def test_an_ensemble_that_is_too_light_alone_is_carried_by_a_heavy_ship():
    light, heavy = toy_ensemble([1, 2, 3], 270, 270, ships=3), toy_ensemble([4], 500, 500)
    assert select_fleet([light], RULES, 30).fleet == Fleet()
    assert set(select_fleet([light, heavy], RULES, 30).fleet.ensembles) == {light, heavy}


def test_with_no_time_the_start_is_kept_and_nothing_is_claimed():
    pool = random_ensembles(random.Random(1), count=60, asteroids=60)
    best = select_fleet(pool, RULES, 30).fleet
    assert greedy_fleet(pool, RULES).score < best.score
    hurried = select_fleet(pool, RULES, 0, start=best.ensembles)
    assert (hurried.fleet.score, hurried.optimal, hurried.gap) == (best.score, False, math.inf)


def test_an_empty_pool_gives_an_empty_fleet():
    assert select_fleet([], RULES, 30).fleet.ships == 0


def test_the_shortlist_prefers_a_free_ship_to_a_better_one_that_displaces_two():
    fleet = Fleet((toy_ensemble([1], 700, 700), toy_ensemble([2], 700, 700)))
    free, clashing = toy_ensemble([3], 650, 650), toy_ensemble([1, 2], 720, 720)
    assert shortlist([clashing, free], fleet, 1) == [free]
