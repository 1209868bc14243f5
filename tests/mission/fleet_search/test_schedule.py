"""The division of the time and the sizes that each part aims at, with a made-up search."""

import math
from types import SimpleNamespace

import pytest

from orefleet.mission.fleet_search.parameters import Parameters
from orefleet.mission.fleet_search.schedule import History, Result, Scheduler
from orefleet.mission.fleet_search.scored_fleet import ScoredFleet
from orefleet.mission.fleet_search.sizing import Forecast
from orefleet.mission.problem.rules import Rules

RULES, FLIGHT_S = Rules(), 3.0


def scheduler_of(history, processes=2, speed=1.0):
    return Scheduler(history, SimpleNamespace(processes=processes, speed=speed), RULES, Parameters())


def fleet(ships, mean_kg):
    return ScoredFleet(None, ships, mean_kg, mean_kg)


def result(ships, mean_kg=None):
    """By default it just keeps the fleet rule."""
    mass_kg = ships * (mean_kg or RULES.min_mean_ore_kg(ships) + 2)
    return Result(mass_kg, mass_kg, ships)


def next_plan(scheduler, left_s, guessed_ships, in_hand):
    flow = Forecast(guessed_ships, RULES.min_mean_ore_kg(guessed_ships) + 15, 0.0)
    return scheduler.next_plan(left_s, flow, in_hand, math.inf)


def followed(seconds, mean_of_50_kg, guessed_ships):
    """The (time, ships) of each publication, and the time left at the end."""
    history, left_s, in_hand, publications = History(), seconds, Result(), []
    scheduler = scheduler_of(history)
    while plan := next_plan(scheduler, left_s, guessed_ships, in_hand):
        left_s -= plan.seconds
        scored = fleet(plan.ships, mean_of_50_kg * (1 - 0.09 * math.log(plan.ships / 50)))
        if scheduler.deserves_flight(scored, 0.0, in_hand._replace(value_kg=in_hand.value_kg + 1)):
            left_s, history.flight_s = left_s - FLIGHT_S, FLIGHT_S
            in_hand = result(plan.ships, scored.mass_kg)
            assert plan.ships <= RULES.allowed_ships(scored.mass_kg)
            publications.append((seconds - left_s, plan.ships))
        scheduler.record(scored)
    return publications, left_s


@pytest.mark.parametrize("seconds", [40, 60, 600, 3600])
@pytest.mark.parametrize("guessed_ships", [40, 49, 60])
def test_a_schedule_keeps_to_its_time_and_soon_finds_the_size_that_the_mean_allows(seconds, guessed_ships):
    history, left_s = followed(seconds, 801.0, guessed_ships)  # 250 ln(49 / 2) = 799.7 kg
    assert 0 <= left_s < FLIGHT_S + 1
    assert history[-1][1] == 49 or (seconds < 100 and history[-1][1] == 48)
    assert history[0][0] < 60


def test_a_fleet_that_misses_the_fleet_rule_is_mended_before_a_longer_cooling():
    scheduler = scheduler_of(History(fleet(50, 797.0), cooling_s=9.0))
    mending, fresh = (next_plan(scheduler, 600, 50, result(ships)) for ships in (10, 48))
    assert (mending.ships, mending.first_progress > 0) == (48, True)  # 250 ln(48 / 2) = 794.5 kg
    assert (fresh.first_progress, fresh.seconds > 2 * mending.seconds) == (0, True)


def test_a_last_fleet_that_just_misses_the_fleet_rule_shrinks_the_further_the_more_is_at_stake():
    history = History(fleet(60, 846.4), total_s=530.0, cooling_s=400.0, flight_s=FLIGHT_S)
    plans = [next_plan(scheduler_of(history), 27, 55, result(ships)) for ships in (54, 57, 58)]
    assert [plan.ships for plan in plans] == [58, 58, 59]  # 60 ships need 850.3 kg, and 59 need 846.1


def test_a_short_run_on_many_ranks_has_the_time_to_lose_only_one_ship_of_a_fleet_that_just_misses():
    history = History(fleet(56, 833.5), total_s=40.0, cooling_s=3.5, flight_s=0.7)
    scheduler, left_s, sizes = scheduler_of(history, 16, speed=3.0), 35.0, [56]
    while plan := next_plan(scheduler, left_s, 55, result(sizes[-1])):
        left_s -= plan.seconds + history.flight_s
        if not plan.first_progress:
            scheduler.record(fleet(59, 845.2))  # 59 ships need 846.1 kg
        elif plan.ships < 59:
            sizes.append(plan.ships)
    assert sizes[-1] == 58


def test_a_fleet_that_is_estimated_just_too_light_is_flown_only_if_the_estimate_is_in_doubt():
    scheduler, in_hand = scheduler_of(History()), Result(47_000, 47_000, 56)
    assert scheduler.deserves_flight(fleet(59, 845.0), 1.5, in_hand)
    assert not scheduler.deserves_flight(fleet(59, 845.0), 0.5, in_hand)
    assert not scheduler.deserves_flight(fleet(55, 845.0), 1.5, in_hand)


def test_a_longer_cooling_is_expected_to_gain_less_after_a_long_one_or_one_of_many_copies():
    def aimed_ships(last_s, processes=1):
        history = History(fleet(50, 805.0), cooling_s=last_s, flight_s=FLIGHT_S)  # 250 ln(50 / 2) = 804.7 kg
        return next_plan(scheduler_of(history, processes), 10 * last_s, 50, result(50, 805.0)).ships

    assert aimed_ships(8.0) > aimed_ships(100.0) > 50
    assert aimed_ships(8.0) > aimed_ships(8.0, processes=8) > 50


def test_flights_that_missed_their_forecasts_lower_the_next_and_make_it_doubtful():
    sound, unsound = (History(fleet(50, 805.0), total_s=100.0, cooling_s=80.0) for _ in range(2))
    sound.note_flight(40_000, 40_200, 40_210)
    unsound.note_flight(40_000, 40_200, 36_000)
    assert (sound.flight_bias, unsound.flight_bias) == pytest.approx((0, -0.052), abs=1e-3)
    sure, wary = (next_plan(scheduler_of(each), 10, 50, Result()).ships for each in (sound, unsound))
    assert wary < sure - 3


@pytest.mark.parametrize(("error_kg", "sizes"), [(1.0, [46, 50, 53]), (40.0, [50, 50, 50])])
def test_a_cooling_changes_its_size_only_on_a_forecast_that_is_firm_enough(error_kg, sizes):
    scheduler = scheduler_of(History(total_s=100.0))
    forecasts = (Forecast(50, mean_kg, error_kg) for mean_kg in (784.0, 810.0, 836.0))
    assert [
        scheduler.corrected_size(each, 0.0, 0.5, 100.0, Result(), math.inf) for each in forecasts
    ] == sizes


def test_a_fleet_that_has_not_been_flown_yet_is_not_outdone_by_a_few_ships():
    scheduler = scheduler_of(History(fleet(55, 820.0)))  # too light for 55
    flow = Forecast(55, 820.0, 0.0)
    assert not scheduler.is_outdone(Result(40_000, 40_000), flow, 0.0)
    assert scheduler.is_outdone(Result(45_000, 45_000), flow, 0.0)


def test_a_short_run_aims_at_no_more_ships_than_it_can_cool_and_fly():
    alone, shared = (
        scheduler_of(History(), ranks, speed=ranks).next_plan(
            16, Forecast(100, 1100.0, 0.0), Result(), math.inf
        )
        for ranks in (1, 4)
    )
    assert 30 < alone.ships < 60
    assert shared.ships == 100


def test_doubt_that_will_remain_makes_a_first_fleet_smaller():
    scheduler, forecast = scheduler_of(History()), Forecast(50, 810.0, 0.0)
    sure, doubtful = (scheduler.corrected_size(forecast, kg, 0.8, 100.0, Result(), math.inf) for kg in (0, 9))
    assert (sure, doubtful) == (50, 47)


def test_a_cooling_on_a_machine_that_has_slowed_down_sheds_the_ships_that_it_could_not_fly():
    scheduler, forecast = scheduler_of(History(), processes=1), Forecast(50, 810.0, 1.0)
    assert scheduler.corrected_size(forecast, 0.0, 0.5, 13.0, Result(), math.inf) == 50
    scheduler.slowdown = 3.0
    ships = scheduler.corrected_size(forecast, 0.0, 0.5, 13.0, Result(), math.inf)
    assert 10 < ships < 25
    assert scheduler.usable_s(26.0, ships) == pytest.approx(26.0 - 3 * 0.15 * ships)


@pytest.mark.parametrize(
    ("promised_kg", "left_s", "is_outdone"), [(1900, 25, False), (1900, 15, True), (900, 25, True)]
)
def test_a_bad_first_fleet_ends_the_search_only_if_little_is_promised_or_left(
    promised_kg, left_s, is_outdone
):
    scheduler = scheduler_of(History(fleet(3, 150.0), total_s=35.0))
    assert scheduler.is_outdone(Result(3060, 3060), Forecast(3, promised_kg, 0.0), left_s) == is_outdone
