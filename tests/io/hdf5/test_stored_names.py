"""The names in our HDF5 files are part of their format, so none may follow a rename in the code.

Those of run.h5 are held to docs/hdf5.md in `test_store`, and config keys in `test_first_release`.
"""

import h5py
import numpy as np
import pytest
from paths import ROOT

from orefleet.hpc.run.databases import DatabaseProgress
from orefleet.hpc.run.schedule import Schedule
from orefleet.io.hdf5.checkpoint import Checkpoint, CheckpointWriter, Shortlist, read_checkpoint
from orefleet.io.hdf5.database_file import job_header, write_database_file
from orefleet.io.hdf5.network_file import write_network, write_sample
from orefleet.io.inputs.config import Config
from orefleet.mission.databases.build import join_tables
from orefleet.mission.hops.network import shipped_network
from orefleet.mission.hops.sample import MASSES_PER_TRANSFER, Sample
from orefleet.mission.problem.synthetic import synthetic_belt
from orefleet.mission.selection.pool import Pool

BELT, CONFIG = synthetic_belt(3), Config()
ENSEMBLES = """ensembles/ships ensembles/mass_kg ensembles/score ensembles/method ensembles/settings
    ships/ensemble ships/visits visits/ship visits/body visits/epoch_mjd"""
LEGS = "asteroid earth_mjd asteroid_mjd start_mass_kg final_mass_kg flyby_body flyby_mjd problem"
SEARCH_STATE = {
    "relaxed": "rows unknowns ships levels",
    "usual": "mass_kg later_visits later_burn price cargo_kg deploy_day launch_kg visit_price_kg burn_scales",
    "schedule": """total_s cooling_s reheats flight_s gave_up flights planned_kg flown_kg surprise
        surprise_square""",
    "evidence": "ships error_kg square_kg2 burns",
    "cooling": "first_progress progress end_s depth island_size penalty_kg is_bounded",
    "best": "mass_kg value_kg",
    "cooling best": "ships ranking active_count visitors multipliers_kg traffic deploy_day",
    "cooling/routes best/routes": """asteroid tick day hop_ticks impulsive full visits value_kg burn cost_kg
        mass_kg load_kg""",
    "cooling/ends best/ends": "visits asteroid day mass_kg cargo_kg",
}


def under(groups, names):
    return " ".join(f"{group}/{name}" for group in groups.split() for name in names.split())


def checkpoint(path):
    state = Checkpoint(CONFIG, Pool(CONFIG.pool), counters=vars(Schedule()) | vars(DatabaseProgress()))
    CheckpointWriter(path, BELT, Shortlist(BELT.ids, is_ranked=False)).write(state)


def databases(path):
    rows = np.arange(3)
    header = job_header(rows, BELT, CONFIG.rules, CONFIG.databases)
    write_database_file(path, header, rows, join_tables([]), BELT)


def network(path):
    write_network(path, shipped_network(), "")


def hops(path):
    transfer = [np.array([each]) for each in (0, 1, 65000.0, 65200.0, 2000.0)]
    write_sample(path, Sample.of(BELT.orbits, [*transfer, *np.ones((2, 1, MASSES_PER_TRANSFER))]), BELT, 0)


NAMES = {
    checkpoint: (
        """kind config catalogue_sha256 bonus_sha256 elapsed_s finished_stages stage stage_start_s
        stage_budget_s steps database_parts screened_chunks solved_chunks solving_end_s slowest_publication_s
        next_publication_s database_legs run_id""",
        "history listed_asteroids " + under("pool flown banned selected published", ENSEMBLES),
    ),
    databases: (
        "content catalogue_sha256 catalogue_asteroids catalogue_synthetic asteroids_sha256 rules settings",
        f"""asteroids/asteroid {under("databases/departures databases/returns", LEGS)}
        {under("failures", "asteroid problem limit flyby_body cause")}""",
    ),
    network: (
        "content command",
        "first_layer second_layer last_layer feature_ranges mass_range_kg thrust_n isp_s",
    ),
    hops: (
        "content catalogue_sha256 catalogue_synthetic hops seed",
        "origin target depart_mjd arrive_mjd mim_kg start_mass_kg final_mass_kg",
    ),
}


def test_a_search_state_holds_just_these_names(tmp_path):
    saved = read_checkpoint(ROOT / "tests/data/stopped-v2/checkpoint.h5")
    CheckpointWriter(tmp_path / "new.h5", BELT).write(saved)
    names = set()

    def note(name, item):
        if isinstance(item, h5py.Dataset):
            names.add(name)
            assert list(item.attrs) == ["crc32"]
        else:
            names.update(f"{name}/{each}" for each in item.attrs)
        assert not getattr(item, "dtype", np.dtype(int)).names, "a kernel's record must not be stored raw"

    with h5py.File(tmp_path / "new.h5") as file:
        file["cooperate"].visititems(note)
    assert names == set(" ".join(under(*each) for each in SEARCH_STATE.items()).split())


@pytest.mark.parametrize("write", NAMES)
def test_a_file_holds_just_these_attributes_and_datasets(write, tmp_path):
    attributes, datasets = NAMES[write]
    write(tmp_path / "file.h5")
    with h5py.File(tmp_path / "file.h5") as file:
        names = []
        file.visit(names.append)
        assert set(file.attrs) == {"format_version", "program_version", "text_crc32", *attributes.split()}
        assert {name for name in names if isinstance(file[name], h5py.Dataset)} == set(datasets.split())
