"""The division of the time and the choice of the fleet's size, with a made-up search."""

import math

import pytest

from orefleet.mission.fleet_search.schedule import CoolingSchedule
from orefleet.mission.fleet_search.scored_fleet import ScoredFleet, affordable_ships, mean_at_size_kg
from orefleet.mission.problem.rules import Rules

RULES, FLIGHT_S = Rules(), 3.0


@pytest.mark.parametrize(
    ("ships", "mean_kg", "size"), [(35, 715.6, 35), (35, 715.5, 34), (50, 5000, 100), (9, -100, 1)]
)
def test_the_affordable_size_follows_the_fleet_rule(ships, mean_kg, size):
    assert affordable_ships(ships, mean_kg, RULES) == size


def followed(seconds, mean_of_50_kg, guessed_ships):
    """The (time, ships) of each publication, and the time left at the end."""
    schedule, left_s, history = CoolingSchedule(), seconds, [(0.0, 0)]
    while plan := schedule.next_plan(left_s, guessed_ships, history[-1][1], math.inf, 2, RULES):
        left_s -= plan.seconds
        mean_kg = mean_at_size_kg(mean_of_50_kg, 50, plan.ships)
        scored = ScoredFleet(None, plan.ships, mean_kg, mean_kg)
        if schedule.deserves_flight(scored, history[-1][1] * mean_kg + 1, left_s, RULES):
            left_s, schedule.flight_s = left_s - FLIGHT_S, FLIGHT_S
            if plan.ships <= RULES.allowed_ships(mean_kg):
                history.append((seconds - left_s, plan.ships))
        schedule.record(scored)
    return history[1:], left_s


@pytest.mark.parametrize("seconds", [40, 60, 600, 3600])
@pytest.mark.parametrize("guessed_ships", [40, 49, 60])
def test_a_schedule_keeps_to_its_time_and_soon_finds_the_size_that_the_mean_allows(seconds, guessed_ships):
    history, left_s = followed(seconds, 801.0, guessed_ships)  # 250 ln(49 / 2) = 799.7 kg
    assert 0 <= left_s < FLIGHT_S + 1
    assert history[-1][1] == 49 or (seconds < 100 and history[-1][1] == 48)
    assert history[0][0] < 60


def test_a_fleet_that_misses_the_fleet_rule_is_mended_before_a_longer_cooling():
    schedule = CoolingSchedule(cooling_s=9.0)
    schedule.record(ScoredFleet(None, 50, 797.0, 797.0))
    mending, fresh = (schedule.next_plan(600, 50, ships, math.inf, 2, RULES) for ships in (10, 48))
    assert (mending.ships, mending.first_progress > 0) == (48, True)  # 250 ln(48 / 2) = 794.5 kg
    assert (fresh.first_progress, fresh.seconds > 2 * mending.seconds) == (0, True)


def test_a_last_fleet_that_just_misses_the_fleet_rule_first_shrinks_to_a_sure_size():
    schedule = CoolingSchedule(total_s=530.0, cooling_s=400.0, flight_s=FLIGHT_S)
    schedule.record(ScoredFleet(None, 60, 848.4, 848.4))  # 60 ships need 850.3 kg, and 59 need 846.1
    times_and_ships = (27, 57), (18, 58), (9, 58)
    plans = [schedule.next_plan(left_s, 55, ships, math.inf, 2, RULES) for left_s, ships in times_and_ships]
    assert [plan.ships for plan in plans] == [58, 59, 59]


def test_a_short_run_on_many_ranks_has_the_time_to_lose_only_one_ship_of_a_fleet_that_just_misses():
    schedule = CoolingSchedule(total_s=40.0, cooling_s=3.5, flight_s=0.7)
    schedule.record(ScoredFleet(None, 56, 833.5, 833.5))
    left_s, sizes = 35.0, [56]
    while plan := schedule.next_plan(left_s, 55, sizes[-1], math.inf, 16, RULES, speed=3.0):
        left_s -= plan.seconds + schedule.flight_s
        if plan.first_progress:
            sizes.append(plan.ships)
        else:
            schedule.record(ScoredFleet(None, 59, 845.2, 845.2))  # 59 ships need 846.1 kg
    assert sizes == [56, 57, 58]


def test_a_fleet_that_is_estimated_just_too_light_is_flown_only_with_time_to_spare():
    schedule, scored = CoolingSchedule(flight_s=FLIGHT_S), ScoredFleet(None, 59, 845.0, 845.0)
    assert schedule.deserves_flight(scored, 47_000, 5 * FLIGHT_S, RULES)
    assert not schedule.deserves_flight(scored, 47_000, 2 * FLIGHT_S, RULES)


def test_a_longer_cooling_is_expected_to_gain_less_after_a_long_one_or_one_of_many_copies():
    def aimed_ships(last_s, copies=1):
        schedule = CoolingSchedule(cooling_s=last_s, flight_s=FLIGHT_S)
        schedule.record(ScoredFleet(None, 50, 805.0, 805.0))  # 250 ln(50 / 2) = 804.7 kg
        return schedule.next_plan(10 * last_s, 50, 50, math.inf, 2, RULES, copies=copies).ships

    assert aimed_ships(8.0) > aimed_ships(100.0) > 50
    assert aimed_ships(8.0) > aimed_ships(8.0, copies=8) > 50


def test_a_fleet_that_has_not_been_flown_yet_is_not_outdone_by_a_few_ships():
    schedule = CoolingSchedule()
    schedule.record(ScoredFleet(None, 55, 820.0, 820.0))  # too light for 55
    assert not schedule.is_outdone(40_000, RULES)
    assert schedule.is_outdone(45_000, RULES)


def test_a_short_run_aims_at_no_more_ships_than_it_can_cool_and_fly():
    alone, shared = (
        CoolingSchedule().next_plan(16, 100, 0, math.inf, ranks, RULES, ranks) for ranks in (1, 4)
    )
    assert 30 < alone.ships < 60
    assert shared.ships == 100
