"""What the second release added to the first, for programs and job scripts. Never take from it.

Its files are opened and resumed in `io/hdf5/test_second_formats`.
"""

import tomllib

import h5py
import pytest
from paths import ROOT
from small_belt import small_belt
from test_first_release import assert_takes, keys_and_values

import orefleet
from orefleet.hpc.cli import build_parser
from orefleet.io.inputs.config import format_config, read_config

STATUSES = {"OK": 0, "BAD_INPUT": 1, "NO_SOLUTION": 3, "NOT_CONVERGED": 4}
ENGINE = "thrust_n isp_s"
CALLS = [  # as in `test_first_release`
    ("read_catalogue", "| path bonus", ""),
    ("open_run", "path | catalogue bonus rules", ""),
    (
        "solve_legs",
        "origin target depart arrive mass_kg |",
        f"{ENGINE} depart_excess_kms arrive_excess_kms segments",
    ),
    (
        "design_fleet",
        "| belt out time_limit",
        "work_limit seed methods config bonus databases blacklist allow resume progress",
    ),
]
LEG_FLAGS = "--thrust 0.5 --isp 3000 --excess-speed 4 --catalogue c --rules r --json"


def test_the_package_keeps_its_names():
    names = {
        "Belt",
        "InputError",
        "Legs",
        "Status",
        "design_fleet",
        "open_run",
        "read_catalogue",
        "solve_legs",
    }
    assert names <= set(orefleet.__all__)
    assert all(callable(getattr(orefleet, name)) for name in names)
    assert orefleet.__version__[0].isdigit()
    assert {each.name: each.value for each in orefleet.Status}.items() >= STATUSES.items()


@pytest.mark.parametrize(("name", "arguments", "keywords"), CALLS)
def test_every_function_takes_its_arguments(name, arguments, keywords):
    assert_takes(getattr(orefleet, name), arguments, keywords)


def test_the_hop_models_take_an_engine():
    from orefleet.mission import hops

    assert_takes(hops.final_mass_kg, "origin target depart_mjd arrive_mjd mass_kg |", ENGINE)
    assert_takes(hops.max_initial_mass_kg, "origin target depart_mjd arrive_mjd |", ENGINE)
    assert_takes(hops.min_flight_days, "origin target depart_mjd mass_kg |", ENGINE)


def test_a_belt_and_its_legs_keep_their_attributes():
    belt = orefleet.Belt(small_belt(3))
    assert (len(belt), belt.ids.tolist(), belt.elements.shape) == (3, [1, 2, 3], (3, 7))
    assert (belt.id_of(asteroid=2), belt.name_of(asteroid=2)) == (2, "")
    legs = orefleet.solve_legs(belt.orbit(body=1), belt.orbit(2), 65000, [66400, 66500], 1000)
    assert (len(legs), legs.shape, legs.feasible.all(), legs.status[0]) == (2, (2,), True, orefleet.Status.OK)
    assert isinstance(leg := legs[0], orefleet.Legs)
    assert (0 < leg.final_mass_kg < 1000, leg.delta_v_kms > 0) == (True, True)
    fields = {"epoch_mjd", "position_km", "velocity_kms", "mass_kg", "thrust_n"}
    assert fields <= set(leg.trajectory(step_days=50).dtype.names)
    with pytest.raises(ValueError, match="thrust_n") as refusal:
        orefleet.solve_legs(belt.orbit(1), belt.orbit(2), 65000, 66400, 1000, thrust_n=-1)
    assert isinstance(refusal.value, orefleet.InputError)


@pytest.mark.parametrize(
    ("required", "options"),
    [
        ("hop earth 2 --depart 2036-07-13 --arrive 2038-01-01 --mass 1e3", LEG_FLAGS),
        ("porkchop earth 2 --mass 1e3 --out o", f"--data d --depart 1 2 --days 3 4 --grid 5 6 {LEG_FLAGS}"),
    ],
)
def test_every_new_command_and_flag_is_taken(required, options):
    plain, full = (vars(build_parser().parse_args(f"{required} {more}".split())) for more in ("", options))
    assert sum(value != plain[name] for name, value in full.items()) == options.count("--")


def test_every_config_key_is_taken():
    with h5py.File(ROOT / "tests/data/stopped-v2/run.h5") as file:
        old = dict(keys_and_values(tomllib.loads(file.attrs["config"])))
    assert len(old) == 62
    assert dict(keys_and_values(tomllib.loads(format_config(read_config(old))))).items() >= old.items()
