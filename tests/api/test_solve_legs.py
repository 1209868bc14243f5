"""`read_catalogue` and `solve_legs`, as a user calls them."""

import re
import subprocess
import sys
from datetime import date, datetime

import numpy as np
import pytest
from paths import ROOT
from scipy.integrate import solve_ivp
from scipy.spatial.transform import Rotation

import orefleet
from orefleet import InputError, Status, read_catalogue, solve_legs
from orefleet.kernels.batch import states

MU_KM3_S2, AU_KM, DAY_S, G0_KM_S2 = 1.32712440018e11, 1.49597870691e8, 86400.0, 9.80665e-3
IDA = np.array([64328.0, 2.7, 0.05, 3.0, 40.0, 100.0, 45.0])
JUNO = np.array([64328.0, 2.72, 0.07, 4.0, 55.0, 70.0, 63.0])
NEAR_EARTH = np.array([64328.0, 1.4, 0.3, 9.0, 200.0, 20.0, 310.0])


@pytest.fixture(scope="module")
def belt(tmp_path_factory):
    path = tmp_path_factory.mktemp("belt") / "belt.csv"
    rows = (f"{start},{','.join(map(str, row))}" for start, row in (("7,Ida", IDA), ("3,Juno", JUNO)))
    path.write_text("\n".join(["id,name,epoch,a,e,i,node,peri,M", *rows]))
    return read_catalogue(path)


def turned(elements, turn):
    node_inclination_perihelion, result = [4, 3, 5], elements.copy()
    attitude = Rotation.from_euler("ZXZ", elements[node_inclination_perihelion], degrees=True)
    result[node_inclination_perihelion] = (turn * attitude).as_euler("ZXZ", degrees=True)
    return result


def elements_at(mjd, position_km, velocity_kms):
    position, velocity = np.array(position_km), np.array(velocity_kms)
    radius, pole = np.linalg.norm(position), np.cross(position, velocity)
    axis, apse = 1 / (2 / radius - velocity @ velocity / MU_KM3_S2), np.cross(velocity, pole) / MU_KM3_S2
    apse -= position / radius
    frame = np.array([apse, np.cross(pole, apse), pole])
    attitude = Rotation.from_matrix(frame.T / np.linalg.norm(frame, axis=1))
    node, inclination, perihelion = attitude.as_euler("ZXZ", degrees=True)
    e_sin = position @ velocity / np.sqrt(MU_KM3_S2 * axis)
    mean = np.degrees(np.arctan2(e_sin, 1 - radius / axis) - e_sin)
    return [mjd, axis / AU_KM, np.linalg.norm(apse), inclination, node, perihelion, mean]


def flown_by_scipy(track, isp_s):
    def rates(_, y, thrust_kn):
        gravity = -MU_KM3_S2 * y[:3] / np.linalg.norm(y[:3]) ** 3
        return [*y[3:6], *(gravity + thrust_kn / y[6]), -np.linalg.norm(thrust_kn) / (isp_s * G0_KM_S2)]

    y = np.array([*track["position_km"][0], *track["velocity_kms"][0], track["mass_kg"][0]])
    for days, thrust_n in zip(np.diff(track["epoch_mjd"]), track["thrust_n"], strict=False):
        span_s = days * DAY_S
        options = {"args": (thrust_n / 1000,), "rtol": 1e-12, "atol": 1e-9, "first_step": span_s}
        y = solve_ivp(rates, (0, span_s), y, "DOP853", **options).y[:, -1]
    return y


@pytest.mark.slow
def test_importing_the_package_loads_nothing_heavy_and_legs_need_no_mpi():
    script = (
        "import sys, orefleet; assert 'numpy' not in sys.modules; "
        "[getattr(orefleet, name) for name in orefleet.__all__]; assert 'mpi4py' not in sys.modules"
    )
    subprocess.run([sys.executable, "-c", script], check=True)
    assert set(orefleet.__all__) < set(dir(orefleet))


def test_a_belt_gives_orbits_by_id_name_and_planet(belt):
    assert (len(belt), belt.ids.tolist(), belt.name_of(7), belt.id_of("juno")) == (2, [3, 7], "Ida", 3)
    assert np.array_equal(belt.orbit([[7, 3]]), [[IDA, JUNO]])
    assert np.array_equal(belt.orbit(["Ida", 3, "Earth"]), [IDA, JUNO, belt.orbit(-3)])
    assert belt.orbit(["venus", "earth", "mars"])[:, 1] == pytest.approx([0.723, 1.0, 1.524], abs=1e-3)
    belt.orbit(7)[:] = belt.orbit("earth")[:] = 0
    assert belt.orbit([7, 0]).all()
    for unknown in (8, 7.5, "Pluto", [3, 99], True, None):
        with pytest.raises(InputError, match="is not an ID or a name"):
            belt.orbit(unknown)


def test_the_manual_s_example_runs(tmp_path, monkeypatch, capsys):
    monkeypatch.chdir(tmp_path)
    np.savetxt("asteroids.txt", [[1, *IDA]], header="ID epoch a e i node peri M", comments="", fmt="%g")
    page = (ROOT / "docs/python.md").read_text("utf-8")
    exec(re.search(r"## Legs\n```python\n(.*?)```", page, re.DOTALL)[1], {})
    assert re.match(r"[1-9]\d* feasible; 2\d{3}\.\d kg, leaving on MJD 64", capsys.readouterr().out)


RETROGRADE, POLAR = Rotation.from_euler("x", 180, degrees=True), Rotation.from_euler("y", 87, degrees=True)


@pytest.mark.parametrize(
    ("origin", "target", "days", "mass_kg", "options"),
    [
        pytest.param(IDA, JUNO, 220, 2000, {}, id="short"),
        pytest.param(turned(IDA, POLAR), turned(JUNO, POLAR), 220, 2000, {}, id="polar"),
        pytest.param(IDA, JUNO, 150, 800, {"thrust_n": 20, "isp_s": 900}, id="strong"),
        pytest.param("earth", IDA, 900, 3000, {"depart_excess_kms": 6}, id="launch"),
        pytest.param(IDA, "earth", 700, 1500, {"arrive_excess_kms": 6}, id="return"),
        pytest.param("earth", NEAR_EARTH, 2200, 600, {"thrust_n": 0.15, "isp_s": 1600}, id="turns"),
    ],
)
def test_scipy_flies_a_trajectory_to_the_target(belt, origin, target, days, mass_kg, options):
    origin, target = (belt.orbit(each) if isinstance(each, str) else each for each in (origin, target))
    leg, isp_s = (
        solve_legs(origin, target, 65000, 65000 + days, mass_kg, **options),
        options.get("isp_s", 4000),
    )
    assert leg.feasible
    track = leg.trajectory(step_days=20)
    first, last, end = states(origin, 65000), states(target, 65000 + days), flown_by_scipy(track, isp_s)
    assert np.linalg.norm(track["position_km"][0] - first[:3]) < 1e-3
    assert np.linalg.norm(track["velocity_kms"][0] - first[3:]) < options.get("depart_excess_kms", 0) + 1e-9
    assert np.linalg.norm([end[:3] - last[:3], end[:3] - track["position_km"][-1]], axis=1).max() < 10
    assert np.linalg.norm(end[3:6] - last[3:]) < options.get("arrive_excess_kms", 0) + 1e-5
    assert [end[6], track["mass_kg"][-1]] == pytest.approx([leg.final_mass_kg] * 2, abs=0.01)
    assert leg.delta_v_kms == pytest.approx(isp_s * G0_KM_S2 * np.log(mass_kg / end[6]), abs=1e-3)
    assert np.linalg.norm(track["thrust_n"], axis=1).max() <= options.get("thrust_n", 0.6)
    assert (track["epoch_mjd"][[0, -1]] == [65000, 65000 + days]).all()
    assert np.diff(leg.trajectory()["epoch_mjd"]).max() <= 1 + 1e-9


@pytest.mark.parametrize(
    ("first", "last", "days", "ship", "optimum_kg"),
    [
        pytest.param(
            ([-140699693, -51614428, 980], [9.774596, -28.07828, 4.337725e-4]),
            ([-172682023, 176959469, 7948912], [-16.427384, -14.860506, 9.21486e-2]),
            348.795,
            (1000, 0.5, 2000),
            603.935,
            id="Mars",
        ),
        pytest.param(
            ([-3637871.081, 147099798.784, -2261.441], [-30.265097, -0.8486854, 0.505e-4]),
            ([-302452014.884, 316097179.632, 82872290.0755], [-4.533473, -13.110309, 0.656163]),
            3534,
            (4000, 0.32, 3000),
            2718.33,
            id="Dionysus, in five turns",
        ),
    ],
)
def test_published_optima_are_reached_and_not_beaten(first, last, days, ship, optimum_kg):
    """The two problems of Tafazzol and Taheri (2024), whose thrust may turn and switch at any moment."""
    ends = elements_at(60000, *first), elements_at(60000 + days, *last)
    leg = solve_legs(*ends, 60000, 60000 + days, ship[0], thrust_n=ship[1], isp_s=ship[2])
    assert 0 < optimum_kg - leg.final_mass_kg < 0.007 * (ship[0] - optimum_kg)


def test_a_strong_engine_comes_close_to_hohmanns_transfer():
    outer_au = 1.5
    days = np.pi * np.sqrt(((1 + outer_au) / 2 * AU_KM) ** 3 / MU_KM3_S2) / DAY_S
    speed_kms, gain = np.sqrt(MU_KM3_S2 / AU_KM), np.sqrt(2 * outer_au / (1 + outer_au))
    hohmann_kms = speed_kms * (gain - 1 + outer_au**-0.5 - gain / outer_au)
    ends = [65000, 1, 0, 0, 0, 0, 0], [65000 + days, outer_au, 0, 0, 0, 0, 180]
    leg = solve_legs(*ends, 64990, 65010 + days, 1000, thrust_n=50)
    assert hohmann_kms < leg.delta_v_kms < 1.002 * hohmann_kms


def test_turning_the_scene_changes_no_leg():
    question = 65000, [65220, 67500], 2000
    expected_kg = solve_legs(IDA, JUNO, *question).final_mass_kg
    for turn in (RETROGRADE, POLAR):
        legs = solve_legs(turned(IDA, turn), turned(JUNO, turn), *question)
        assert legs.final_mass_kg == pytest.approx(expected_kg, abs=0.05)


def test_every_leg_that_is_called_feasible_can_be_flown_up_to_the_limit():
    masses_kg = np.linspace(1000, 3000, 2001)
    legs = solve_legs(IDA, JUNO, 65000, 65150, masses_kg)
    count = legs.feasible.sum()
    assert 0 < count < len(legs)
    assert legs.status.tolist() == [Status.OK] * count + [Status.NO_SOLUTION] * (len(legs) - count)
    for leg in legs[count - 20 : count]:
        thrusts_n = np.linalg.norm(leg.trajectory(step_days=50)["thrust_n"], axis=1)
        assert thrusts_n.max() <= 0.6
    assert thrusts_n.mean() > 0.58


def test_all_arguments_broadcast_and_legs_can_be_picked():
    arrive_mjd, thrusts_n = np.array([[65200], [65300]]), [0.01, 0.6, 2.0]
    legs = solve_legs(IDA, [[[JUNO]], [[IDA]]], 65000, arrive_mjd, 1500, thrust_n=thrusts_n)
    one = solve_legs(IDA, JUNO, 65000, 65300, 1500, thrust_n=2.0)
    assert (legs.shape, one.shape, legs.feasible[0, 0].tolist()) == ((2, 2, 3), (), [False, True, True])
    assert legs.final_mass_kg[0, 1, 2] == legs[0][..., 2][1].final_mass_kg == one.final_mass_kg
    assert legs.delta_v_kms[1] == pytest.approx(0, abs=1e-4)
    arrive_mjd[:] = 0
    assert np.array_equal(legs[0, 1, 2].trajectory(), one.trajectory())
    assert legs[legs.feasible].shape == (10,)
    assert solve_legs(np.empty((0, 7)), JUNO, 65000, 65200, 1500).feasible.shape == (0,)


def test_a_large_batch_gives_what_its_legs_give_alone(monkeypatch):
    targets = JUNO + np.random.default_rng(0).normal(size=(20, 7)) * [0, 0.01, 0.005, 0.3, 0.5, 0.5, 0.5]
    alone_kg = [solve_legs(IDA, target, 65000, 65200, 2000).final_mass_kg for target in targets]
    monkeypatch.setattr("orefleet.mission.hops.arguments._PART_HOPS", 7)
    monkeypatch.setattr("orefleet.mission.hops.arguments._MAX_ORBITS_AT_ONCE", 5)
    assert solve_legs(IDA, targets, 65000, 65200, 2000).final_mass_kg == pytest.approx(alone_kg, nan_ok=True)


def test_an_epoch_may_be_written_in_any_way():
    day = "2036-11-03"
    departures = [65000, 2465000.5, day, date(2036, 11, 3), datetime(2036, 11, 3), np.datetime64(day, "ns")]
    expected_kg = solve_legs(IDA, JUNO, 65000.0, 65220.0, 2000).final_mass_kg
    for depart in (departures, *departures):
        legs = solve_legs(IDA, JUNO, depart, np.datetime64(day) + np.array([220]), 2000)
        assert (legs.final_mass_kg == expected_kg).all()


def test_a_bad_leg_gets_a_status_and_spoils_no_other():
    hyperbola = JUNO * [1, 1, 20, 1, 1, 1, 1]
    targets = [hyperbola, JUNO * np.nan, *[JUNO] * 7]
    arrive_mjd = [65200, 65200, 64900, np.nan, 200000, 65200, 65200, 65000.001, 65200]
    legs = solve_legs(IDA, targets, 65000, arrive_mjd, [2000] * 5 + [-1, np.inf, 2000, 2000])
    assert legs.status.tolist() == [Status.BAD_INPUT] * 7 + [Status.NO_SOLUTION, Status.OK]
    assert np.isnan([legs.final_mass_kg[:-1], legs.delta_v_kms[:-1]]).all()
    assert legs.final_mass_kg[-1] == solve_legs(IDA, JUNO, 65000, 65200, 2000).final_mass_kg
    for chosen, message in ((legs, "of one leg, not 9"), (legs[7], "beyond the engine")):
        with pytest.raises(InputError, match=message):
            chosen.trajectory()


def test_wild_legs_are_flown_or_refused_and_leave_nothing_behind():
    rng, count = np.random.default_rng(0), 60
    low, high = [65000, 0.7, 0, 0, 0, 0, 0], [65000, 3.2, 0.9, 40, 360, 360, 360]
    origins, targets = rng.uniform(low, high, (2, count, 7))
    targets[::2] = origins[::2] * rng.uniform(0.99, 1.0, (count // 2, 7)) ** (np.arange(7) > 0)
    days, masses_kg, thrusts_n, isps_s = 10 ** rng.uniform([0, 1, -2, 2.3], [3.5, 4, 2, 4.3], (count, 4)).T
    legs, reversed_legs = (
        solve_legs(
            origins[k],
            targets[k],
            65000,
            65000 + days[k],
            masses_kg[k],
            thrust_n=thrusts_n[k],
            isp_s=isps_s[k],
        )
        for k in (slice(None), slice(None, None, -1))
    )
    assert np.array_equal(legs.final_mass_kg, reversed_legs.final_mass_kg[::-1], equal_nan=True)
    assert 15 < legs.feasible.sum() < count - 15
    for k in np.flatnonzero(legs.feasible):
        end = legs[k].trajectory(step_days=1000)[-1]
        assert np.linalg.norm(end["position_km"] - states(targets[k], end["epoch_mjd"])[:3]) < 1000, k


@pytest.mark.parametrize(
    ("change", "message"),
    [
        ({"origin": "earth"}, r"belt.orbit\('earth'\)"),
        ({"target": np.ones(6)}, "target needs 7 elements"),
        ({"depart": 2036}, "depart: '2036' looks like a year"),
        ({"arrive": [65100, 65200], "mass_kg": [1, 2, 3]}, "do not broadcast"),
        ({"mass_kg": "heavy"}, "mass_kg must be a number"),
        ({"isp_s": 0}, "isp_s must be positive"),
        ({"segments": 500}, "segments must be from"),
    ],
)
def test_a_bad_argument_is_named(change, message):
    with pytest.raises(InputError, match=message):
        solve_legs(
            **{"origin": IDA, "target": JUNO, "depart": 65000, "arrive": 65200, "mass_kg": 2e3} | change
        )


def test_days_from_2000_serve_if_all_epochs_use_them_and_are_refused_among_mjds():
    ida, juno = ([orbit[0] - 51544, *orbit[1:]] for orbit in (IDA, JUNO))
    usual_kg = solve_legs(IDA, JUNO, 65000, 67000, 1500).final_mass_kg
    assert solve_legs(ida, juno, 13456, 15456, 1500).final_mass_kg == pytest.approx(usual_kg)
    for origin, target, depart, arrive in (
        (ida, JUNO, 13456, 15456),
        (IDA, juno, 65000, 67000),
        (IDA, [JUNO, juno], 65000, 67000),
        (ida, juno, 65000, 67000),
        (ida, juno, 13456, 2467000.5),
    ):
        with pytest.raises(ValueError, match=r"mixed day counts: .* add 51544"):
            solve_legs(origin, target, depart, arrive, 1500)
