import dataclasses

import numpy as np
import pytest
from scipy.spatial.transform import Rotation
from small_candidates import cooled

from orefleet.kernels.leg.flyby_dual import outgoing_velocity
from orefleet.kernels.orbits.ephemeris import orbit_state
from orefleet.kernels.orbits.kepler import propagate
from orefleet.kernels.orbits.lambert import lambert
from orefleet.kernels.status import OK
from orefleet.kernels.units import SPEED_UNIT_KMS, TIME_PER_DAY
from orefleet.mission.databases.build import build_tables
from orefleet.mission.databases.flyby_legs import FlybySettings, flyby_legs
from orefleet.mission.databases.flyby_nlp import FlybyModel
from orefleet.mission.databases.goals import ProblemSettings, departure_goals, edge_and_sense, return_goals
from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.databases.tables import LEG_FIELDS, EarthLegs
from orefleet.mission.fleet_search.candidates import Candidates
from orefleet.mission.flight.fly import fly_ship
from orefleet.mission.flight.flyby import tightness
from orefleet.mission.flight.leg_chain import leg_masses
from orefleet.mission.flight.legs import PLANNING_ACCURACY, LegBatch
from orefleet.mission.flight.refine import RefineSettings, refine_ship
from orefleet.mission.problem.bodies import EARTH, LAUNCH, MARS, PLANETS, VENUS
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ship, deploy_epochs_mjd, full_ensemble
from orefleet.mission.problem.trajectory import Event
from orefleet.mission.verify.judge import verify

RULES = Rules()
MASS_KG = {True: 3000.0, False: 1200.0}
# The planet, whether outbound, and the days inwards at the Earth, the planet and the asteroid.
MARS_OUT = (MARS, True, (195.0, 315.0, 720.0))
MARS_HOME = (MARS, False, (480.0, 630.0, 1050.0))
VENUS_OUT = (VENUS, True, (450.0, 550.0, 850.0))
VENUS_HOME = (VENUS, False, (210.0, 325.0, 630.0))
WAYS = [MARS_OUT, MARS_HOME, VENUS_OUT, VENUS_HOME]


def largest_turn(planet, excess_velocity):
    speed_kms, body = np.linalg.norm(excess_velocity) * SPEED_UNIT_KMS, PLANETS[planet]
    return 2 * np.arcsin(1 / (1 + body.min_periapsis_km * speed_kms**2 / body.mu_km3_s2))


def angle(a, b):
    return np.arctan2(np.linalg.norm(np.cross(a, b)), np.dot(a, b))


def turned(vector, towards, turn):
    axis = np.cross(vector, towards)
    return Rotation.from_rotvec(turn * axis / np.linalg.norm(axis)).apply(vector)


def body_at(state, mjd):
    """A catalogue of one asteroid, which has this state."""
    r, v = np.array(state[:3]), np.array(state[3:])
    pole, axis = np.cross(r, v), 1 / (2 / np.linalg.norm(r) - v @ v)
    apse = np.cross(v, pole) - r / np.linalg.norm(r)
    frame = np.column_stack([each / np.linalg.norm(each) for each in (apse, np.cross(pole, apse), pole)])
    node, inclination, perihelion = Rotation.from_matrix(frame).as_euler("ZXZ", degrees=True)
    e_sin, e_cos = r @ v / np.sqrt(axis), 1 - np.linalg.norm(r) / axis
    mean = np.degrees(np.arctan2(e_sin, e_cos) - e_sin)
    elements = [mjd, axis, np.linalg.norm(apse), inclination, node, perihelion, mean]
    return Catalogue(np.array([1]), np.array([elements]), np.ones(1))


def epochs_of(way):
    edge_mjd, sense = edge_and_sense(way[1], RULES)
    return edge_mjd + sense * np.array(way[2])


def asteroid_for(way, turn_share=1.0, kick_kms=1.5):
    """One that a Lambert arc, a turn and a coast reach, with an impulse 100 days before the way's last."""
    planet, sense = way[0], 1 if way[1] else -1
    earth_mjd, flyby_mjd, asteroid_mjd = epochs_of(way)
    earth, there = orbit_state(PLANETS[EARTH].orbit, earth_mjd), orbit_state(PLANETS[planet].orbit, flyby_mjd)
    arc = lambert(*(earth, there)[::sense], abs(flyby_mjd - earth_mjd) * TIME_PER_DAY, 0, False)[1:]
    excess = np.array(arc[::sense][1]) - there[3:]
    excess = turned(excess, np.add(there[3:], [0, 0, 0.5]), turn_share * largest_turn(planet, excess))
    kick_mjd = asteroid_mjd - sense * 100
    start = (*there[:3], *(there[3:] + excess).tolist())
    state = np.array(propagate(start, (kick_mjd - flyby_mjd) * TIME_PER_DAY)[1])
    state[3:] *= 1 + kick_kms / SPEED_UNIT_KMS / np.linalg.norm(state[3:])
    return body_at(state, kick_mjd)


def cold_trial(way, catalogue, days=None):
    planet, outbound, usual_days = way
    model = FlybyModel(planet, catalogue.orbits[0], outbound, MASS_KG[outbound], RULES)
    model.restart(usual_days)
    return model(list(usual_days if days is None else days))


def ship_for(way, catalogue):
    """Its other way is direct: the most leisurely entry of the database."""
    databases = build_databases(np.array([0]), catalogue, RULES, DatabaseSettings(return_mass_kg=3000.0))
    planet, outbound, _ = way
    epochs_mjd = epochs_of(way).tolist()
    if outbound:
        home = databases.returns.legs[0]
        return Ship((LAUNCH, planet, 1, 1, EARTH), (*epochs_mjd, home["asteroid_mjd"], home["earth_mjd"]))
    out = databases.departures.legs[-1]
    return Ship((LAUNCH, 1, 1, planet, EARTH), (out["earth_mjd"], out["asteroid_mjd"], *epochs_mjd[::-1]))


def verified_events(ship, catalogue):
    trajectory = fly_ship(ship, {}, catalogue, RULES)
    verdict = verify([trajectory], catalogue, RULES)
    assert verdict.valid, verdict.faults
    assert verdict.mass_kg == pytest.approx(full_ensemble([ship], "", catalogue, RULES).mass_kg, abs=0.01)
    return [item for item in trajectory if isinstance(item, Event)]


def excess_velocities(event):
    planet = np.array(orbit_state(PLANETS[event.body].orbit, event.before[0]))
    return [line[4:7] / SPEED_UNIT_KMS - planet[3:] for line in (event.before, event.after)]


@pytest.mark.parametrize("planet", [MARS, VENUS])
def test_a_full_aim_keeps_the_speed_and_turns_by_the_limit(planet):
    rng = np.random.default_rng(0)
    for incoming, other in rng.normal(0, 0.15, (200, 2, 3)):
        aim = np.cross(incoming, other)
        outgoing = outgoing_velocity(tuple(incoming), tuple(aim / np.linalg.norm(aim)), tightness(planet))
        assert outgoing == pytest.approx(turned(incoming, aim, largest_turn(planet, incoming)), abs=1e-5)
        assert angle(incoming, outgoing) < largest_turn(planet, incoming)


@pytest.mark.parametrize("way", WAYS)
def test_a_turn_within_the_limit_is_free_and_one_beyond_it_is_not(way):
    within, beyond = (cold_trial(way, asteroid_for(way, share, kick_kms=0.0)) for share in (0.9, 1.3))
    assert within.final_mass_kg == pytest.approx(MASS_KG[way[1]], abs=0.5)
    assert beyond.final_mass_kg < MASS_KG[way[1]] - 5


@pytest.mark.parametrize("way", WAYS)
def test_the_gradients_are_those_of_finite_differences(way):
    catalogue = asteroid_for(way, turn_share=1.3)
    differences = [
        np.subtract(*(cold_trial(way, catalogue, way[2] + each).final_mass_kg for each in (step, -step)))
        for step in 0.5 * np.eye(3)
    ]
    gradients = cold_trial(way, catalogue).mass_gradients
    assert gradients == pytest.approx(differences, abs=0.1 + 0.05 * np.abs(differences).max())


@pytest.mark.parametrize("way", [MARS_OUT, MARS_HOME])
def test_the_thrust_ratio_warns_before_either_leg_is_beyond_the_engine(way):
    catalogue, (earth_day, flyby_day, asteroid_day) = asteroid_for(way), way[2]
    shorter_far = [(earth_day, flyby_day, day) for day in np.arange(flyby_day + 20, asteroid_day)]
    shorter_near = [(day, flyby_day, asteroid_day) for day in np.arange(earth_day, flyby_day - 20, 0.5)]
    for scan in (shorter_far, shorter_near):
        trials = [trial for days in scan if (trial := cold_trial(way, catalogue, days))]
        assert any(trial.flyable for trial in trials)
        assert min(trial.thrust_ratio for trial in trials if not trial.flyable) > 0.995


def test_no_other_legal_flyby_nearby_is_cheaper():
    catalogue, (earth_mjd, flyby_mjd, asteroid_mjd) = asteroid_for(MARS_OUT, 1.3), epochs_of(MARS_OUT)
    events = verified_events(ship_for(MARS_OUT, catalogue), catalogue)
    mars, batch = np.array(orbit_state(PLANETS[MARS].orbit, flyby_mjd)), LegBatch(2, RULES)
    tasks = batch.tasks
    tasks["depart_mjd"], tasks["arrive_mjd"] = (earth_mjd, flyby_mjd), (flyby_mjd, asteroid_mjd)
    tasks["added_mass_kg"][0], tasks["follows"][1] = RULES.launch_mass_kg, True
    tasks["departure_excess_speed"][0] = batch.craft.departure_excess_speed
    batch.workspaces["segments"] = 32, 40

    def separately_kg(*velocities):
        """Two plain legs, by way of bodies that pass Mars with these excess velocities."""
        before, after = (body_at(mars + np.append([0, 0, 0], v), flyby_mjd).orbits[0] for v in velocities)
        tasks["origin_orbit"], tasks["target_orbit"] = (
            (PLANETS[EARTH].orbit, after),
            (before, catalogue.orbits[0]),
        )
        batch.solve(np.arange(2), PLANNING_ACCURACY)
        assert (tasks["status"] == OK).all()
        return tasks["final_mass_kg"][1]

    incoming, outgoing = excess_velocities(events[1])
    best_kg = separately_kg(incoming, outgoing)
    assert best_kg == pytest.approx(events[2].before[7], abs=0.3)
    for nudge, swing in np.random.default_rng(0).normal(0, 0.002, (30, 2, 3)):
        other = incoming + nudge
        assert (
            separately_kg(other, turned(other, outgoing + swing, largest_turn(MARS, other))) < best_kg + 0.05
        )


@pytest.mark.parametrize("way", WAYS)
def test_a_ship_that_flies_by_is_refined_flown_and_verified(way):
    catalogue = asteroid_for(way)
    rough = ship_for(way, catalogue)
    refined = refine_ship(rough, {}, catalogue, RULES, RefineSettings())
    before_kg, after_kg = (full_ensemble([s], "", catalogue, RULES).mass_kg for s in (rough, refined.ship))
    assert after_kg > before_kg + 2
    events = verified_events(refined.ship, catalogue)
    assert tuple(event.body for event in events) == rough.bodies
    assert events[-1].after[7] - RULES.dry_mass_kg == pytest.approx(refined.spare_kg, abs=0.5)
    [flyby] = (event for event in events if event.body == way[0])
    assert angle(*excess_velocities(flyby)) > 0.05


def test_a_flyby_that_cannot_be_made_is_refused():
    catalogue = asteroid_for(MARS_OUT)
    ship = ship_for(MARS_OUT, catalogue)
    for flyby_mjd in (ship.epochs_mjd[0] + 10, ship.epochs_mjd[0] - 10):
        hurried = dataclasses.replace(ship, epochs_mjd=(ship.epochs_mjd[0], flyby_mjd, *ship.epochs_mjd[2:]))
        assert fly_ship(hurried, {}, catalogue, RULES) is None
        assert refine_ship(hurried, {}, catalogue, RULES, RefineSettings()) is None
        assert leg_masses(hurried, {}, catalogue, RULES)[1].thrust_ratio > 1


def entries_for(way, catalogue, direct=()):
    planet, outbound, days = way
    problems = ProblemSettings(
        deadlines_days=(days[2] - 80, days[2]), return_windows_days=(days[2] - 80, days[2])
    )
    goals = departure_goals(problems, RULES, days[2]) if outbound else return_goals(problems, RULES, 1200.0)
    settings = FlybySettings(planets=(PLANETS[planet].name.lower(),))
    direct = np.array(list(direct), LEG_FIELDS)
    return flyby_legs(np.array([0]), outbound, direct, catalogue, RULES, settings, goals, problems)[0]


@pytest.mark.parametrize("way", WAYS)
def test_the_database_finds_the_flyby_that_an_asteroid_was_made_for(way):
    catalogue = asteroid_for(way)
    legs = entries_for(way, catalogue)
    assert set(legs["flyby_body"]) == {way[0]}
    assert set(legs["problem"]) == ({1, 2} if way[1] else {3})
    assert legs["final_mass_kg"].max() > cold_trial(way, catalogue).final_mass_kg - 0.5
    edge_mjd, sense = edge_and_sense(way[1], RULES)
    for leg in legs:
        days = tuple(sense * (leg[name] - edge_mjd) for name in ("earth_mjd", "flyby_mjd", "asteroid_mjd"))
        assert 0 <= days[0] < days[1] < days[2] <= way[2][2]
        again = cold_trial((*way[:2], days), catalogue)
        assert again.thrust_ratio < 1
        assert again.final_mass_kg == pytest.approx(leg["final_mass_kg"], abs=2)
        if way[1]:  # on the way home, a ship is heavier than P3's
            verified_events(ship_for((*way[:2], days), catalogue), catalogue)


def test_the_prescreen_drops_an_asteroid_out_of_phase_or_with_a_better_direct_leg():
    catalogue = asteroid_for(MARS_OUT)
    better = (0, RULES.start_mjd, RULES.start_mjd + 400, 3000.0, 2990.0, 0, 0.0, 2)
    assert len(entries_for(MARS_OUT, catalogue, [better])) == 0
    opposite = dataclasses.replace(catalogue, elements=catalogue.elements + 180 * np.eye(7)[4])
    assert len(entries_for(MARS_OUT, opposite)) == 0


def test_an_unknown_planet_is_refused():
    with pytest.raises(ValueError, match="mars and venus"):
        FlybySettings(planets=("jupiter",))


def test_a_flyby_that_the_databases_find_reaches_the_cooperating_fleet():
    spread = [0, 0.002, 0.002, 0.2, 0.2, 0.2, 0.5] * np.random.default_rng(0).standard_normal((12, 7))
    catalogue = Catalogue(np.arange(1, 13), asteroid_for(MARS_OUT).elements + spread, np.ones(12))
    rows, settings = np.arange(12), DatabaseSettings()
    found = build_tables(rows, catalogue, RULES, settings).for_searches(settings.least_mass_ratio)
    by_mars = found.departures.legs[found.departures.legs["flyby_body"] == MARS]  # direct legs are quicker
    found = dataclasses.replace(found, departures=EarthLegs(by_mars, outbound=True))
    solver = cooled(Candidates(rows, catalogue, RULES, found), ships=1, work_s=0.1)
    ships = [ship for each in solver.repaired(solver.state.finished).ensembles for ship in each.ships]
    assert [ship.bodies[1] for ship in ships] == [MARS]
    verdict = verify([fly_ship(ships[0], deploy_epochs_mjd(ships), catalogue, RULES)], catalogue, RULES)
    assert verdict.valid
    assert verdict.mass_kg > 500
