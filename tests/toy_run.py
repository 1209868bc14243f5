"""A small, valid run that needs no leg solver: SciPy flies its ships, and asteroids are put in their way."""

import math

import numpy as np
from scipy.spatial.transform import Rotation
from test_verify import asteroid_at, changed, fly, planet_line

from orefleet.io.hdf5.run_file import RunNotes, Store
from orefleet.io.inputs.config import Config
from orefleet.io.solution.result import write_solution
from orefleet.kernels.units import AU_KM, DAY_S, SUN_MU_KM3_S2
from orefleet.mission.databases.tables import LEG_FIELDS, Databases, EarthLegs
from orefleet.mission.problem.bodies import EARTH, LAUNCH, MARS, PLANETS
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.ships import Ensemble, Ship
from orefleet.mission.problem.trajectory import Event, ThrustArc
from orefleet.mission.selection.fleet import Fleet

LAUNCH_MJD, BURN_DAYS = 64400.0, 60


def burn_n(days):
    """A cubic, so that the file's interpolation of it is exact."""
    share = days / BURN_DAYS
    return np.array([0.3 * share**3, 0.2 - 0.3 * share, 0.1])


def toy_fleet():
    """Two ships share a two-year orbit with asteroids 1 and 2, and bring 12 and 13 kg.

    Ship 1 leaves both miners, and passes the Earth again with nothing aboard. Ship 2 turns at the Earth as it
    unloads, burns, and leaves a miner on asteroid 3.
    """
    earth = planet_line(EARTH, LAUNCH_MJD, 1000.0)
    axis_km = PLANETS[EARTH].orbit[1] * AU_KM * 2 ** (2 / 3)
    period_days = 2 * math.pi * math.sqrt(axis_km**3 / SUN_MU_KM3_S2) / DAY_S
    speed_kms = math.sqrt(SUN_MU_KM3_S2 * (2 / np.linalg.norm(earth[1:4]) - 1 / axis_km))
    heading = earth[4:7] + np.array([0, 0, 1])
    start = changed(earth, heading * speed_kms / np.linalg.norm(heading) - earth[4:7])

    def coast(*stops):
        ship = [Event(LAUNCH, earth, start)]
        for body, days, gain_kg in stops:
            there = fly(ship[-1].after, LAUNCH_MJD + days)
            ship.append(Event(body, there, changed(there, mass_kg=gain_kg)))
        return ship

    first = coast(
        (1, 100, -40), (2, 120, -40), (1, 600, 12), (EARTH, period_days, -12), (EARTH, 2 * period_days, 0)
    )
    *second, home = coast((2, 620, 13), (EARTH, period_days, -13))
    excess_kms = (home.before - earth)[4:7]
    turned = changed(home.after, Rotation.from_euler("x", 20, degrees=True).apply(excess_kms) - excess_kms)
    days = np.arange(BURN_DAYS + 1.0)
    burn = ThrustArc(turned[0] + days, np.array([burn_n(day) for day in days]))
    last = fly(fly(turned, turned[0] + BURN_DAYS, burn_n), turned[0] + 100)
    second += [Event(EARTH, home.before, turned), burn, Event(3, last, changed(last, mass_kg=-40))]
    elements = np.vstack([asteroid_at(line).elements for line in (start, start, last)])
    return [first, second], Catalogue(np.array([1, 2, 3]), elements, np.array([0.5, 1.0, 1.0]))


def write_toy_run(folder, method="cooperate", settings="crew of 2", rules=None):
    flights, catalogue = toy_fleet()
    events = [[item for item in flight if isinstance(item, Event)] for flight in flights]
    ships = (Ship(*zip(*((each.body, each.before[0]) for each in ship), strict=True)) for ship in events)
    fleet = Fleet((Ensemble(tuple(ships), 25.0, 19.0, method, settings),))
    legs = np.zeros(4, LEG_FIELDS)
    legs["row"], legs["asteroid_mjd"] = [0, 0, 1, 2], [64900, 64920, 64920, 65100]
    legs["start_mass_kg"], legs["final_mass_kg"] = 3000, [2400, 2500, 2450, 2600]
    legs["problem"][2:], legs["flyby_body"][3] = 1, MARS
    folder.mkdir(parents=True)
    store = Store(folder / "run.h5", Config(), catalogue, 2, rules)
    store.set_databases(Databases(EarthLegs(legs, True), EarthLegs(legs[:1], False)))
    store.write(fleet.ensembles, fleet, RunNotes({"search": 30.0}, [(20.0, 2, fleet.mass_kg, fleet.score)]))
    write_solution(folder / "Result.txt", flights)
    return folder
