"""The verifier, on ships that SciPy flies here and on published ones."""

import math
from dataclasses import replace

import numpy as np
import pytest
from scipy.integrate import solve_ivp
from scipy.interpolate import lagrange
from scipy.optimize import fsolve
from scipy.spatial.transform import Rotation

from orefleet.io.inputs.catalogue import read_catalogue
from orefleet.io.solution.result import format_ship, read_solution, verify_file, write_solution
from orefleet.kernels.orbits.ephemeris import orbit_state
from orefleet.kernels.units import AU_KM, DAY_S, G0_M_S2, SPEED_UNIT_KMS, SUN_MU_KM3_S2
from orefleet.mission.errors import InputError
from orefleet.mission.problem.bodies import EARTH, LAUNCH, MARS, PLANETS, VENUS
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.trajectory import Event, ThrustArc
from orefleet.mission.verify import dynamics as check_dynamics
from orefleet.mission.verify.faults import Rule
from orefleet.mission.verify.judge import verify

RULES = Rules()
LAUNCH_MJD = 64400.0
SHIP, BODY, MJD, X, VX, MASS = 0, 1, 2, 3, 6, 9  # columns of the file; thrust starts at X


def planet_line(planet, mjd, mass_kg):
    state = np.array(orbit_state(PLANETS[planet].orbit, mjd))
    return np.array([mjd, *state[:3] * AU_KM, *state[3:] * SPEED_UNIT_KMS, mass_kg])


def changed(line, velocity_kms=(0, 0, 0), mass_kg=0):
    return line + np.array([0, 0, 0, 0, *velocity_kms, mass_kg])


def fly(line, mjd, thrust_n=lambda days: np.zeros(3)):
    """An event line at a later epoch. Thrust is a function of the days since the start."""

    def rates(seconds, state):
        force = thrust_n(seconds / DAY_S)
        gravity = -SUN_MU_KM3_S2 * state[:3] / np.linalg.norm(state[:3]) ** 3
        flow = np.linalg.norm(force) / (RULES.isp_s * G0_M_S2)
        return [*state[3:6], *(gravity + force / state[6] / 1000), -flow]

    flight = solve_ivp(rates, (0, (mjd - line[0]) * DAY_S), line[1:], "DOP853", rtol=1e-12, atol=1e-12)
    return np.append(mjd, flight.y[:, -1])


def asteroid_at(line):
    """A catalogue whose one asteroid passes through this state."""
    r, v = line[1:4] / AU_KM, line[4:7] / SPEED_UNIT_KMS
    pole, distance = np.cross(r, v), np.linalg.norm(r)
    apse, axis = np.cross(v, pole) - r / distance, 1 / (2 / distance - v @ v)
    frame = np.column_stack([side / np.linalg.norm(side) for side in (apse, np.cross(pole, apse), pole)])
    node, inclination, argument = Rotation.from_matrix(frame).as_euler("ZXZ", degrees=True)
    e_sin = r @ v / math.sqrt(axis)
    mean = math.degrees(math.atan2(e_sin, 1 - distance / axis) - e_sin)
    elements = [line[0], axis, np.linalg.norm(apse), inclination, node, argument, mean]
    return Catalogue(np.array([1]), np.array([elements]), np.array([0.5]))


def rules_broken(verdict):
    return {fault.rule for fault in verdict.faults}


@pytest.fixture(scope="module")
def mission():
    """A ship shares a two-year orbit with its asteroid, so it is home again with 12 kg after one turn."""
    earth = planet_line(EARTH, LAUNCH_MJD, 1000.0)
    axis_km = PLANETS[EARTH].orbit[1] * AU_KM * 2 ** (2 / 3)
    speed_kms = math.sqrt(SUN_MU_KM3_S2 * (2 / np.linalg.norm(earth[1:4]) - 1 / axis_km))
    heading = earth[4:7] + np.array([0, 0, 1])
    start = changed(earth, heading * speed_kms / np.linalg.norm(heading) - earth[4:7])
    deploy = fly(start, LAUNCH_MJD + 100)
    collect = fly(changed(deploy, mass_kg=-40), LAUNCH_MJD + 600)
    period_days = 2 * math.pi * math.sqrt(axis_km**3 / SUN_MU_KM3_S2) / DAY_S
    home = fly(changed(collect, mass_kg=12), LAUNCH_MJD + period_days)
    ship = [
        Event(LAUNCH, earth, start),  # lines 1 and 2
        ThrustArc(LAUNCH_MJD + np.array([5, 6, 7, 7.5]), np.full((4, 3), 1e-9)),  # 3 to 8, too weak to matter
        Event(1, deploy, changed(deploy, mass_kg=-40)),  # 9
        Event(1, collect, changed(collect, mass_kg=12)),  # 11
        Event(EARTH, home, changed(home, mass_kg=-12)),  # 13
    ]
    return ship, asteroid_at(start)


def test_a_written_ship_reads_back_exactly_and_is_valid(mission, tmp_path):
    ship, catalogue = mission
    path = tmp_path / "Result.txt"
    write_solution(path, [ship, ship[:1]])
    assert not path.read_text().endswith("\n")
    read = read_solution(path)[0]
    assert [item.line for item in read] == [1, 3, 9, 11, 13]
    assert np.array_equal(read[-1].before, ship[-1].before)
    assert np.array_equal(read[1].thrust_n, ship[1].thrust_n)
    verdict = verify_file(path, catalogue, RULES)
    assert (verdict.valid, verdict.ships, verdict.asteroids) == (True, 2, 1)
    assert (verdict.mass_kg, verdict.score, *verdict.ship_ore_kg) == pytest.approx((12, 6, 12, 0))


def test_a_long_constant_burn_is_written_as_short_arcs_that_fly_the_same(tmp_path):
    earth, thrust_n = planet_line(EARTH, LAUNCH_MJD, 1000.0), np.array([0.1, 0.2, 0.3])
    burn = ThrustArc(LAUNCH_MJD + np.append(np.arange(61.0), 60.5), np.tile(thrust_n, (62, 1)))
    end = fly(earth, burn.epochs_mjd[-1], lambda days: thrust_n)
    ship = [Event(LAUNCH, earth, earth), burn, Event(1, end, changed(end, mass_kg=-40))]
    write_solution(tmp_path / "Result.txt", [ship])
    (read,) = read_solution(tmp_path / "Result.txt")
    assert [len(arc.epochs_mjd) for arc in read[1:-1]] == [31, 31, 2]
    assert verify([read], asteroid_at(end), RULES).valid


def test_commas_crlf_comments_and_a_last_line_break_are_read(mission, tmp_path):
    ship, catalogue = mission
    text = "# a ship\n\n" + format_ship(1, ship).replace(" ", ", ") + "\n"
    (tmp_path / "Result.txt").write_text(text, encoding="utf-16", newline="\r\n")
    assert verify_file(tmp_path / "Result.txt", catalogue, RULES).valid
    assert read_solution(tmp_path / "Result.txt")[0][0].line == 3


def add(column, amount, *lines):
    def edit(rows):
        for line in lines:
            rows[line - 1][column] += amount

    return edit


def drop(*lines):
    def edit(rows):
        rows[:] = [row for line, row in enumerate(rows, 1) if line not in lines]

    return edit


def repeat(first, last):
    def edit(rows):
        rows[last:last] = rows[first - 1 : last]

    return edit


BROKEN_FILES = {
    "unpaired event": (drop(2), Rule.FORMAT, 1),
    "no launch": (drop(1, 2), Rule.FORMAT, 1),
    "second launch": (repeat(1, 2), Rule.FORMAT, 3),
    "arc not opened": (drop(3), Rule.FORMAT, 3),
    "arc not closed": (drop(8), Rule.FORMAT, 7),
    "arc closed with thrust": (add(X, 0.1, 8), Rule.FORMAT, 8),
    "early launch": (add(MJD, -100, 1, 2), Rule.WINDOW, 1),
    "late return": (add(MJD, 6000, 13, 14), Rule.WINDOW, 13),
    "late burn": (add(MJD, 6000, *range(3, 9)), Rule.WINDOW, 4),
    "burn before launch": (add(MJD, -6, *range(3, 9)), Rule.TIME_ORDER, 4),
    "burn past the next event": (add(MJD, 94, *range(3, 9)), Rule.TIME_ORDER, 9),
    "unknown asteroid": (add(BODY, 1, 9, 10), Rule.UNKNOWN_BODY, 9),
    "unknown planet": (add(BODY, -2, 13, 14), Rule.UNKNOWN_BODY, 13),
    "short step": (add(MJD, -0.01, 5), Rule.THRUST_STEP, 5),
    "long last step": (add(MJD, 0.51, 7, 8), Rule.THRUST_STEP, 7),
    "thrust": (add(X, 0.600001, 6), Rule.THRUST_LIMIT, 6),
    "unflown thrust": (add(X, 0.01, 6), Rule.DYNAMICS, 9),
    "position": (add(X, 1100, 9, 10), Rule.DYNAMICS, 9),
    "velocity": (add(VX, 0.0011, 9, 10), Rule.DYNAMICS, 9),
    "mass": (add(MASS, 0.0011, 9, 10), Rule.DYNAMICS, 9),
    "absurd speed": (add(VX, 1e300, 2), Rule.DYNAMICS, 9),
    "no mass": (add(MASS, -1000, 1, 2), Rule.DYNAMICS, 9),
    "epoch jump": (add(MJD, 1e-6, 10), Rule.EVENT_JUMP, 9),
    "position jump": (add(X, 1100, 14), Rule.EVENT_JUMP, 13),
    "velocity jump": (add(VX, 0.0011, 12), Rule.EVENT_JUMP, 11),
    "mass jump": (add(MASS, 0.0011, 2), Rule.EVENT_JUMP, 1),
    "launch position": (add(X, 1100, 1, 2), Rule.LAUNCH_STATE, 1),
    "launch velocity": (add(VX, 0.0011, 1), Rule.LAUNCH_STATE, 1),
    "launch speed": (add(VX + 2, 4, 2), Rule.LAUNCH_SPEED, 1),
    "launch mass": (add(MASS, 2000.01, 1, 2), Rule.LAUNCH_MASS, 1),
    "rendezvous position": (add(X, 1100, 11, 12), Rule.RENDEZVOUS, 11),
    "rendezvous velocity": (add(VX, 0.0011, 11, 12), Rule.RENDEZVOUS, 11),
    "missed Earth": (add(X, 1100, 13, 14), Rule.FLYBY_POSITION, 13),
    "light miner": (add(MASS, 0.0011, 10), Rule.MINER_MASS, 9),
    "ore with no miner": (drop(9, 10), Rule.MINER_MASS, 9),
    "third visit": (repeat(11, 12), Rule.VISITS, 13),
    "under a year": (add(MJD, -134.76, 11, 12), Rule.MINING_TIME, 11),
    "too much ore": (add(MASS, 1.691, 12), Rule.ORE_MASS, 11),
    "negative ore": (add(MASS, -13, 12), Rule.ORE_MASS, 11),
    "unloads too much": (add(MASS, -0.0011, 14), Rule.UNLOAD_MASS, 13),
    "keeps its ore": (add(MASS, 12, 14), Rule.UNLOAD_MASS, 13),
    "fast return": (add(VX + 2, 4, 13, 14), Rule.UNLOAD_SPEED, 13),
    "burns its ore": (add(MASS, -460.01, 11, 12), Rule.DRY_MASS, 11),
}


def verify_edited(mission, edit, path):
    ship, catalogue = mission
    rows = [[float(word) for word in line.split()] for line in format_ship(1, ship).splitlines()]
    edit(rows)
    path.write_text("\n".join(" ".join(f"{value:.17g}" for value in row) for row in rows))
    return verify_file(path, catalogue, RULES)


@pytest.mark.parametrize("case", BROKEN_FILES)
def test_a_broken_copy_names_its_ship_line_and_rule(mission, tmp_path, case):
    edit, rule, line = BROKEN_FILES[case]
    verdict = verify_edited(mission, edit, tmp_path / "Result.txt")
    assert not verdict.valid
    assert any(str(fault).startswith(f"ship 1, line {line}: {rule}: ") for fault in verdict.faults)


@pytest.mark.parametrize("edit", [add(X, 900, 13, 14), add(VX, 0.0009, 13, 14), add(MASS, 0.0009, 13, 14)])
def test_errors_within_the_tolerances_pass(mission, tmp_path, edit):
    assert verify_edited(mission, edit, tmp_path / "Result.txt").valid


def test_ships_are_numbered_from_one(mission, tmp_path):
    (fault,) = verify_edited(mission, add(SHIP, 1, *range(1, 15)), tmp_path / "Result.txt").faults
    assert (fault.ship, fault.line, fault.rule) == (2, 1, Rule.FORMAT)
    with pytest.raises(InputError, match="line 1"):
        read_solution(tmp_path / "Result.txt")


@pytest.mark.parametrize(
    ("last_line", "message"),
    [
        ("1 -1 64400 0 x 0", "line 15: 'x' is not a finite"),
        ("1 -1 64400 0 nan 0", "line 15: 'nan' is not a finite"),
        ("1.5 -1 64400 0 0 0", "line 15: '1.5' is not a ship"),
        ("1 -3 64400 0 0 0", "line 15: expected 10 numbers, found 6"),
    ],
)
def test_unreadable_numbers_are_bad_input(mission, tmp_path, last_line, message):
    (tmp_path / "Result.txt").write_text(format_ship(1, mission[0]) + "\n" + last_line)
    with pytest.raises(InputError, match=message):
        verify_file(tmp_path / "Result.txt", mission[1], RULES)


def test_the_miner_count_and_the_fleet_size_are_limited(mission):
    ship, catalogue = mission
    assert verify([ship], catalogue, replace(RULES, max_miners=1)).valid
    assert rules_broken(verify([ship], catalogue, replace(RULES, max_miners=0))) == {Rule.MINER_COUNT}
    assert rules_broken(verify([ship, ship[:1], ship[:1]], catalogue, RULES)) == {Rule.FLEET_SIZE}
    assert rules_broken(verify([], catalogue, RULES)) == {Rule.FLEET_SIZE}


def test_one_ship_collects_for_another_and_only_unloaded_ore_counts(mission):
    (launch, _, deploy, collect, home), catalogue = mission
    lighter = Event(LAUNCH, changed(launch.before, mass_kg=-40), changed(launch.after, mass_kg=-40))
    verdict = verify([[lighter, collect, home], [launch, deploy]], catalogue, RULES)
    assert verdict.valid
    assert verdict.ship_ore_kg == pytest.approx((12, 0))
    stranded = verify([[launch, deploy, collect]], catalogue, RULES)
    assert (stranded.valid, stranded.asteroids, stranded.mass_kg) == (True, 0, 0)


def test_a_fast_earth_flyby_keeps_the_ore_aboard(mission):
    (*outward, home), catalogue = mission
    passing = Event(EARTH, home.before, home.before)
    verdict = verify([[*outward, passing]], catalogue, replace(RULES, max_excess_speed_kms=4.0))
    assert rules_broken(verdict) == {Rule.LAUNCH_SPEED}
    assert verdict.mass_kg == 0


def test_the_sun_distance_is_found_in_the_middle_of_a_coast():
    earth = planet_line(EARTH, LAUNCH_MJD, 1000.0)
    start = changed(earth, -0.35 * earth[4:7] + np.array([0, 0, 1]))
    end, catalogue = fly(start, LAUNCH_MJD + 180), asteroid_at(start)
    perihelion_au = catalogue.elements[0, 1] * (1 - catalogue.elements[0, 2])
    ship = [Event(LAUNCH, earth, start), Event(1, end, changed(end, mass_kg=-40), line=3)]
    rules = replace(RULES, max_excess_speed_kms=12.0)
    (fault,) = verify([ship], catalogue, replace(rules, min_sun_distance_au=perihelion_au + 1e-8)).faults
    assert (fault.rule, fault.line) == (Rule.SUN_DISTANCE, 3)
    assert verify([ship], catalogue, replace(rules, min_sun_distance_au=perihelion_au - 1e-8)).valid


def ship_with_rough_thrust(samples):
    """Thrust jumps about from day to day, so any other interpolation would miss by far."""
    rng = np.random.default_rng(samples)
    days = np.append(np.arange(samples - 1.0), samples - 1.75)
    thrusts_n = rng.normal(size=(samples, 3))
    thrusts_n *= 0.599 / np.linalg.norm(thrusts_n, axis=1, keepdims=True)
    earth = planet_line(EARTH, LAUNCH_MJD, 600.0)
    line = start = changed(earth, (1, 2, 3))
    for step in range(samples - 1):
        stencil = slice(low := max(0, min(step - 1, samples - 4)), low + 4)
        cubics = [lagrange(days[stencil] - days[step], column) for column in thrusts_n[stencil].T]

        def thrust_n(day, cubics=cubics):
            force = np.array([cubic(day) for cubic in cubics])
            return force * min(1, RULES.thrust_n / np.linalg.norm(force))

        line = fly(line, LAUNCH_MJD + days[step + 1], thrust_n)
    end = fly(line, LAUNCH_MJD + 400)
    burn = ThrustArc(LAUNCH_MJD + days, thrusts_n)
    return [Event(LAUNCH, earth, start), burn, Event(1, end, changed(end, mass_kg=-40))], asteroid_at(end)


@pytest.mark.parametrize("samples", [2, 3, 4, 12])
def test_day_to_day_thrust_is_flown_as_scipy_flies_it(samples, monkeypatch):
    tight = {"position": (slice(1, 4), 1.0, "km"), "mass": (slice(7, 8), 1e-6, "kg")}
    for quantity, tolerance in tight.items():
        monkeypatch.setitem(check_dynamics._TOLERANCES, quantity, tolerance)
    ship, catalogue = ship_with_rough_thrust(samples)
    assert verify([ship], catalogue, RULES).faults == ()


def ship_flying_by(planet, share_of_max_turn, speed_gain_kms=0.0):
    launch_mjd, days, kick_kms = {MARS: (64510.0, 200, 3.0), VENUS: (64740.0, 130, -3.0)}[planet]
    earth, target = planet_line(EARTH, launch_mjd, 1000.0), planet_line(planet, launch_mjd + days, 1000.0)
    guess = kick_kms * earth[4:7] / np.linalg.norm(earth[4:7])
    start = changed(earth, fsolve(lambda kick: (fly(changed(earth, kick), target[0]) - target)[1:4], guess))
    before = fly(start, target[0])
    inward = (before - target)[4:7]
    speed_kms, body = np.linalg.norm(inward), PLANETS[planet]
    # The turn of a hyperbola, from its impact parameter at the least periapsis.
    impact_km = body.min_periapsis_km * math.sqrt(
        1 + 2 * body.mu_km3_s2 / body.min_periapsis_km / speed_kms**2
    )
    turn = share_of_max_turn * 2 * math.atan(body.mu_km3_s2 / (impact_km * speed_kms**2))
    axis = np.cross(inward, [0, 0, 1])
    outward = Rotation.from_rotvec(turn * axis / np.linalg.norm(axis)).apply(inward)
    after = changed(before, outward * (1 + speed_gain_kms / speed_kms) - inward)
    return [Event(LAUNCH, earth, start), Event(planet, before, after, line=3)]


@pytest.mark.parametrize("planet", [MARS, VENUS])
@pytest.mark.parametrize(
    ("share_of_max_turn", "speed_gain_kms", "broken"),
    [(0.9999, 0, []), (1.0001, 0, [Rule.FLYBY_TURN]), (0.5, 0.0011, [Rule.FLYBY_SPEED])],
)
def test_flybys(mission, planet, share_of_max_turn, speed_gain_kms, broken):
    verdict = verify([ship_flying_by(planet, share_of_max_turn, speed_gain_kms)], mission[1], RULES)
    assert [(fault.rule, fault.line) for fault in verdict.faults] == [(rule, 3) for rule in broken]


@pytest.mark.parametrize(
    ("name", "ships", "asteroids", "mass_kg"),
    [  # as the organisers' verifier prints them
        ("data/record_ship_Result.txt", 1, 10, "780.836"),
        ("data/organisers_example_Result.txt", 1, 0, "0"),
        ("study/fleet_Result.txt.xz", 44, 390, "34438.9"),
    ],
)
def test_published_solutions(reference_file, real_catalogue, name, ships, asteroids, mass_kg):
    verdict = verify_file(reference_file(name), real_catalogue, RULES)
    assert verdict.faults == ()
    assert (verdict.ships, verdict.asteroids, f"{verdict.mass_kg:g}") == (ships, asteroids, mass_kg)


@pytest.mark.slow
def test_the_bonus_weighs_the_score_but_not_the_mass(reference_file):
    files = ("data/GTOC12_Asteroids_Data.txt", "data/bonus_coefficients.txt", "study/fleet_Result.txt.xz")
    belt, bonus, fleet = map(reference_file, files)
    verdict = verify_file(fleet, read_catalogue(belt, bonus), RULES)
    assert (round(verdict.mass_kg), round(verdict.score)) == (34439, 30115)
