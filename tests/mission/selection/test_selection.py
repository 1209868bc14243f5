import itertools
import math
import random

import pytest
from toy_ensembles import random_ensembles, toy_ensemble

from orefleet.mission.problem.rules import Rules
from orefleet.mission.selection import packing_search
from orefleet.mission.selection.candidate import Candidate, Ore, totalled
from orefleet.mission.selection.fleet import Fleet, greedy_fleet, select_fleet, shortlist
from orefleet.mission.selection.ilp import Limits
from orefleet.mission.selection.merge import Merger

RULES = Rules()


@pytest.fixture(params=["whole", "by cores"])
def route(request, monkeypatch):
    """Sends small pools the way of large ones too, with cores so small that they must grow."""
    if request.param == "by cores":
        monkeypatch.setattr(packing_search, "MAX_DIRECT_VARIABLES", 0)
        monkeypatch.setattr(packing_search, "FIRST_CORE_COLUMNS", 1)
    return request.param


def is_legal(ensembles):
    """Written from the problem statement, with none of the code under test."""
    ships = sum(len(ensemble.ships) for ensemble in ensembles)
    asteroids = [asteroid for ensemble in ensembles for asteroid in ensemble.asteroids]
    mean_kg = sum(ensemble.mass_kg for ensemble in ensembles) / max(ships, 1)
    return len(asteroids) == len(set(asteroids)) and ships <= min(100, 2 * math.exp(0.004 * mean_kg))


def brute_force_score(pool):
    subsets = (subset for size in range(len(pool) + 1) for subset in itertools.combinations(pool, size))
    return max(sum(ensemble.score for ensemble in subset) for subset in subsets if is_legal(subset))


def test_the_papers_example_scores_175(route):
    pool = [
        toy_ensemble([1, 2, 3], 300, 1),
        toy_ensemble([1, 4], 75, 75),
        toy_ensemble([2, 5], 75, 75),
        toy_ensemble([3, 6], 100, 100),
    ]
    selection = select_fleet(pool, RULES, 30)
    assert (selection.fleet.score, selection.fleet.ships) == (175, 2)
    assert (selection.optimal, selection.gap) == (True, 0)


@pytest.mark.slow
def test_selection_equals_brute_force(route):
    greedy_misses = 0
    for seed in range(100):
        pool = random_ensembles(random.Random(f"{route} {seed}"), count=10, asteroids=25)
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
def test_a_gram_for_each_ship_decides_the_fleet_size(route, margin_kg, ships):
    mass_kg = 250 * math.log(15) + margin_kg
    pool = [toy_ensemble([asteroid], mass_kg, mass_kg) for asteroid in range(1, 41)]
    assert select_fleet(pool, RULES, 30).fleet.ships == ships


def test_an_ensemble_that_is_too_light_alone_is_carried_by_a_heavy_ship():
    light, heavy = toy_ensemble([1, 2, 3], 270, 270, ships=3), toy_ensemble([4], 500, 500)
    assert select_fleet([light], RULES, 30).fleet == Fleet()
    assert set(select_fleet([light, heavy], RULES, 30).fleet.ensembles) == {light, heavy}


def test_a_large_ensemble_is_not_ousted_by_a_few_heavier_ships():
    large = toy_ensemble(range(1, 37), 36 * 725, 36 * 725, ships=36)  # 725 kg allow 36 ships, and no more
    loners = [toy_ensemble([asteroid], 740, 740) for asteroid in range(50, 60)]
    assert greedy_fleet([large, *loners], RULES, start=loners).ensembles == (large,)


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


def test_a_node_limit_replaces_the_clock_and_its_gap_holds(route):
    pool = random_ensembles(random.Random(2), count=150, asteroids=60)
    first, second = (select_fleet(pool, RULES, limit_s, node_limit=1) for limit_s in (0, 100))
    assert first == second
    assert greedy_fleet(pool, RULES).score < first.fleet.score
    assert select_fleet(pool, RULES, 100).fleet.score <= first.fleet.score * (1 + first.gap) + 1e-6


def random_candidates(rng):
    """Few asteroids, so that most are contested. Some cannot be given up, and some ensembles are pairs."""
    candidates = []
    for number in range(6):
        asteroids, ships = rng.sample(range(1, 11), rng.randint(2, 4)), rng.choice([1, 1, 1, 2])
        ore = {each: Ore(rng.uniform(0, 130), rng.uniform(0, 130)) for each in asteroids}
        ensemble = totalled(toy_ensemble(asteroids, 0, 0, ships).ships, ore, "toy")
        kept = frozenset(asteroids[:ships] if ships > 1 or rng.random() < 0.3 else ())
        names = tuple(f"{number}.{ship}" for ship in range(ships))
        candidates.append(Candidate(names, ensemble, ore, indispensable=kept))
    return candidates


def brute_force_score_with_removal(candidates):
    """Every subset, with every way of giving each of its asteroids to one member."""
    best = 0
    for size in range(1, len(candidates) + 1):
        for subset in itertools.combinations(candidates, size):
            ships, options = sum(len(each.names) for each in subset), []
            for asteroid in {asteroid for each in subset for asteroid in each.ore}:
                insisting = [each for each in subset if asteroid in each.indispensable]
                takers = insisting or [each for each in subset if asteroid in each.ore]
                options.append([each.ore[asteroid] for each in takers] if len(insisting) < 2 else [])
            for ores in itertools.product(*options):
                if ships <= 2 * math.exp(0.004 * sum(ore.mass_kg for ore in ores) / ships):
                    best = max(best, sum(ore.score for ore in ores))
    return best


@pytest.mark.slow
def test_selection_with_removal_equals_brute_force(route):
    gains = 0
    for seed in range(100):
        candidates = random_candidates(random.Random(f"{route} {seed}"))
        merged = Merger(candidates, None, RULES, print).select(Limits.of(100), allow_removal=True)
        assert is_legal(merged.fleet.ensembles), seed
        assert merged.gap == 0, seed
        assert merged.fleet.score == pytest.approx(brute_force_score_with_removal(candidates)), seed
        gains += any(each.removed for each in merged.chosen)
    assert gains > 30, "removal seldom pays in these pools"
