"""Seeded properties of batches of exact legs: hard geometry, bad input, independence and gradients."""

import numpy as np
import pytest
from scipy.integrate import solve_ivp

from orefleet.kernels.orbits.ephemeris import orbit_rows, orbit_state
from orefleet.kernels.status import BAD_INPUT, OK
from orefleet.kernels.units import TIME_PER_DAY
from orefleet.mission.flight.legs import FLIGHT_ACCURACY, PLANNING_ACCURACY, LegBatch
from orefleet.mission.problem.rules import Rules

RULES, EPOCH_MJD = Rules(), 64328.0
RESULTS = [
    "status",
    "final_mass_kg",
    "delta_v_gradients",
    "thrust_ratio",
    "thrust_ratio_gradients",
    "peak_primer",
]


def batch_of(origins, targets, days, masses_kg, segments):
    """From elements at EPOCH_MJD, which is also the departure."""
    batch = LegBatch(len(origins), RULES)
    for name, elements in (("origin_orbit", origins), ("target_orbit", targets)):
        batch.tasks[name] = orbit_rows(np.column_stack([np.full(len(elements), EPOCH_MJD), elements]))
    batch.tasks["depart_mjd"], batch.tasks["arrive_mjd"] = EPOCH_MJD, EPOCH_MJD + days
    batch.tasks["added_mass_kg"], batch.workspaces["segments"] = masses_kg, segments
    return batch


def solved(batch, accuracy=PLANNING_ACCURACY):
    batch.solve(np.arange(len(batch.tasks)), accuracy)
    return batch.tasks.copy()


def neighbours(rng, count):
    origins = rng.uniform([2.5, 0.02, 1, 0, 0, 0], [3.0, 0.12, 5, 360, 360, 360], (count, 6))
    return origins, origins + rng.uniform(-1, 1, (count, 6)) * [0.04, 0.02, 0.8, 1, 1, 1]


def random_hops(seed, count):
    rng = np.random.default_rng(seed)
    days, masses_kg = rng.uniform(150, 400, count), rng.uniform(1000, 2500, count)
    return batch_of(*neighbours(rng, count), days, masses_kg, rng.integers(16, 41, count))


def miss_when_flown(batch, index):
    """SciPy flies the thrust history; canonical units, and the mass over the first."""
    task, solution = batch.tasks[index], batch.workspaces[index]
    segments, mass_kg = solution["segments"], task["start_mass_kg"]
    span = (task["arrive_mjd"] - task["depart_mjd"]) * TIME_PER_DAY / segments

    def rates(_, y, force):
        acceleration = force / y[6] - y[:3] / np.linalg.norm(y[:3]) ** 3
        return [*y[3:6], *acceleration, -np.linalg.norm(force) / RULES.engine.exhaust_speed]

    y = np.array([*orbit_state(task["origin_orbit"].copy(), task["depart_mjd"]), 1.0])
    for force in solution["forces"].T[:segments]:
        assert np.linalg.norm(force) <= RULES.engine.thrust
        y = solve_ivp(rates, (0, span), y, "DOP853", args=(force / mass_kg,), rtol=1e-12, atol=1e-13).y[:, -1]
    end = *orbit_state(task["target_orbit"].copy(), task["arrive_mjd"]), task["final_mass_kg"] / mass_kg
    return np.linalg.norm(y - end)


@pytest.mark.parametrize("degrees", [180.0, 360.0, 540.0, 720.0])
def test_circular_equatorial_orbits_are_joined_across_whole_half_turns(degrees):
    """The ends are in line with the Sun, where Lambert's problem has no plane."""
    rng, count = np.random.default_rng(int(degrees)), 40
    origins, targets = np.zeros((2, count, 6))
    origins[:, 0], origins[:, 5] = rng.uniform(2.2, 3.0, count), rng.uniform(0, 360, count)
    targets[:, 0] = origins[:, 0] * rng.uniform(0.95, 1.05, count)
    axes = (origins[:, 0] + targets[:, 0]) / 2
    durations = np.radians(degrees) * axes**1.5
    targets[:, 5] = origins[:, 5] + degrees - np.degrees(durations / targets[:, 0] ** 1.5)
    batch = batch_of(origins, targets, durations / TIME_PER_DAY, 1500.0, 128)
    tasks = solved(batch, FLIGHT_ACCURACY)
    assert batch.flyable().all()
    assert miss_when_flown(batch, 0) < 1e-7

    radii = np.array([origins[:, 0], targets[:, 0]])
    hohmann = np.abs(np.sqrt(2 / radii - 1 / axes) - radii**-0.5).sum(axis=0)
    delta_v = RULES.engine.exhaust_speed * np.log(1500.0 / tasks["final_mass_kg"])
    assert (delta_v > hohmann * (1 - 1e-6)).all()
    assert (delta_v < hohmann * 1.1).all()


def test_a_ship_that_stays_on_its_orbit_burns_nothing():
    rng = np.random.default_rng(2)
    elements = rng.uniform([1.5, 0, 0, 0, 0, 0], [3.5, 0.4, 30, 360, 360, 360], (60, 6))
    elements[::2, 1:3] = 0.0
    batch = batch_of(elements, elements, 10 ** rng.uniform(-1, 3, 60), 2000.0, 64)
    assert solved(batch)["final_mass_kg"] == pytest.approx(2000.0, abs=0.05)
    assert batch.flyable().all()


def test_any_number_of_segments_flies():
    origins, targets = (
        np.repeat(elements, 127, axis=0) for elements in neighbours(np.random.default_rng(3), 1)
    )
    batch = batch_of(origins, targets, 300.0, 1200.0, np.arange(2, 129))
    masses_kg = solved(batch, FLIGHT_ACCURACY)["final_mass_kg"]
    assert batch.flyable().all()
    assert masses_kg[22:] == pytest.approx(masses_kg[-1], abs=0.5)
    assert max(miss_when_flown(batch, index) for index in range(16)) < 1e-8


def test_wild_orbits_get_a_true_leg_or_none():
    """Up to near-parabolic, polar and retrograde."""
    rng, count = np.random.default_rng(4), 300
    origins = rng.uniform([0.8, 0, 0, 0, 0, 0], [4, 0.999, 180, 360, 360, 360], (count, 6))
    origins[::10, 2], origins[1::10, 2] = 90.0, 180.0
    targets = origins * rng.uniform(0.99, 1.0, (count, 6))
    targets[::3] = rng.permutation(origins)[::3]
    batch = batch_of(origins, targets, 10 ** rng.uniform(1, 3.3, count), 1000.0, 32)
    tasks = solved(batch, FLIGHT_ACCURACY)
    failed = tasks["status"] != OK
    assert failed.any()
    assert (tasks["thrust_ratio"][failed] == np.inf).all()
    assert all(np.isfinite(tasks[name][~failed]).all() for name in RESULTS)
    flyable = np.flatnonzero(batch.flyable())
    assert len(flyable) > 40
    assert max(miss_when_flown(batch, index) for index in flyable[:40]) < 1e-6


@pytest.mark.parametrize("warm", [False, True])
@pytest.mark.parametrize(
    ("name", "value"),
    [
        ("arrive_mjd", EPOCH_MJD),
        ("arrive_mjd", EPOCH_MJD - 100),
        ("arrive_mjd", np.nan),
        ("arrive_mjd", np.inf),
        ("arrive_mjd", 1e9),
        ("depart_mjd", np.nan),
        ("added_mass_kg", 0.0),
        ("added_mass_kg", -1.0),
        ("added_mass_kg", np.nan),
        ("added_mass_kg", np.inf),
        ("origin_orbit", np.nan),
        ("target_orbit", np.nan),
        ("target_orbit", 1.5),  # among other things, the eccentricity
        ("departure_excess_speed", np.nan),
        ("arrival_excess_speed", -0.1),
    ],
)
def test_a_bad_task_gets_a_status_and_changes_no_other(name, value, warm):
    clean, spoilt = random_hops(5, 12), random_hops(5, 12)
    if warm:
        solved(clean), solved(spoilt)
    spoilt.tasks[name][::3] = value
    expected, tasks, bad = solved(clean), solved(spoilt), np.arange(12) % 3 == 0
    assert (tasks["status"][bad] == BAD_INPUT).all()
    assert not spoilt.flyable()[bad].any()
    assert (expected["status"] == OK).all()
    assert (tasks[RESULTS][~bad] == expected[RESULTS][~bad]).all()


@pytest.mark.parametrize("segments", [-1, 1, 129, 10**6])
def test_a_bad_number_of_segments_is_refused(segments):
    batch = random_hops(6, 2)
    batch.workspaces["segments"][0] = segments
    assert solved(batch)["status"].tolist() == [BAD_INPUT, OK]


def test_a_ruined_warm_start_is_retried_cold_and_leaves_no_trace():
    batch = random_hops(7, 60)
    expected = solved(batch)
    for name in ("nodes", "controls", "prices", "switches", "masses"):
        batch.workspaces[name][::2] = np.nan
    batch.workspaces["warm"][1::2] = False
    batch.solve(np.random.default_rng(7).permutation(60), PLANNING_ACCURACY)
    assert (batch.tasks[RESULTS] == expected[RESULTS]).all()


def test_a_warm_start_ends_where_a_cold_one_does():
    warm, cold = random_hops(8, 200), random_hops(8, 200)
    solved(warm)
    for batch in (warm, cold):
        batch.tasks["depart_mjd"] += 8.0
        batch.tasks["added_mass_kg"] -= 50.0
        solved(batch)
    good = cold.flyable()
    assert good.sum() > 100
    assert warm.tasks["final_mass_kg"][good] == pytest.approx(cold.tasks["final_mass_kg"][good], abs=0.01)


@pytest.mark.parametrize(("result", "tolerance"), [("delta_v", 0.005), ("thrust_ratio", 0.05)])
def test_gradients_match_finite_differences_in_nine_hops_of_ten(result, tolerance):
    def value_at(name, step):
        batch = random_hops(9, 200)
        batch.tasks[name] += step
        tasks = solved(batch, FLIGHT_ACCURACY)
        delta_v = RULES.engine.exhaust_speed * np.log(tasks["start_mass_kg"] / tasks["final_mass_kg"])
        return delta_v if result == "delta_v" else tasks["thrust_ratio"]

    steps = {"depart_mjd": 0.01, "arrive_mjd": 0.01, "added_mass_kg": 0.1}
    differences = (
        np.array([value_at(name, step) - value_at(name, -step) for name, step in steps.items()]).T / 2
    )
    batch = random_hops(9, 200)
    predicted = solved(batch)[f"{result}_gradients"] * list(steps.values())
    errors = np.linalg.norm(predicted - differences, axis=1) / np.linalg.norm(differences, axis=1)
    assert np.percentile(errors[batch.flyable()], 90) < tolerance
