"""The rule for a fleet's size, against the fleet rule and against drawing fleets at random."""

import math

import numpy as np
import pytest

from orefleet.mission.fleet_search.parameters import SizingParameters
from orefleet.mission.fleet_search.sizing import Forecast, Sizing
from orefleet.mission.problem.rules import Rules

SIZING = Sizing(Rules(), SizingParameters())


@pytest.mark.parametrize(
    ("ships", "mean_kg", "size"), [(35, 715.6, 35), (35, 715.5, 34), (50, 5000, 100), (9, -100, 1)]
)
def test_with_no_error_the_size_follows_the_fleet_rule(ships, mean_kg, size):
    assert SIZING.size(Forecast(ships, mean_kg, 0.0), 0.0, math.inf) == size


@pytest.mark.parametrize("seed", range(10))
def test_no_other_size_gains_more_over_fleets_drawn_at_random(seed):
    rng = np.random.default_rng(seed)
    forecast = Forecast(int(rng.integers(45, 60)), rng.uniform(780, 850), rng.uniform(1, 15))
    in_hand_kg, errors_kg = rng.choice([0, 30_000, 40_000]), forecast.error_kg * rng.standard_normal(100_000)
    gains_kg = {}
    for ships in range(30, 70):
        means_kg = SIZING.resized(forecast, ships).mean_kg + errors_kg
        is_legal = ships <= 2 * np.exp(0.004 * means_kg)
        gains_kg[ships] = np.mean(is_legal * np.maximum(ships * means_kg - in_hand_kg, 0))
    assert gains_kg[SIZING.size(forecast, in_hand_kg, math.inf)] > 0.995 * max(gains_kg.values())


def test_a_doubtful_first_fleet_is_smaller_and_one_with_a_result_in_hand_is_bolder():
    sure, doubtful = Forecast(57, 839.0, 0.1), Forecast(57, 839.0, 4.0)  # 57 ships need 837.5 kg
    assert SIZING.size(sure, 0.0, math.inf) == 57
    assert SIZING.size(doubtful, 0.0, math.inf) == 55
    assert SIZING.size(doubtful, 56 * 835.0, math.inf) == 57


def test_the_size_keeps_to_the_room_and_to_rules_that_ask_no_mean():
    assert SIZING.size(Forecast(57, 839.0, 4.0), 0.0, room=20.9) == 20
    assert SIZING.size(Forecast(57, 839.0, 4.0), 0.0, room=0.2) == 1
    capped = Sizing(Rules(fleet_exponent_per_kg=0, fleet_factor=6), SizingParameters())
    assert [capped.size(Forecast(3, 2000.0, 50.0), kg, math.inf) for kg in (0, 1e6)] == [6, 6]
