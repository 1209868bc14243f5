import random
import re
import shutil
import subprocess
from dataclasses import replace

import h5py
import numpy as np
import pandas as pd
import pytest
from paths import ROOT
from toy_ensembles import random_ensembles

from orefleet.io.hdf5.run_file import RunNotes, Store
from orefleet.io.hdf5.run_record import read_record
from orefleet.io.inputs.catalogue import write_catalogue
from orefleet.io.inputs.config import Config
from orefleet.io.results import open_run
from orefleet.io.store import read_ensembles
from orefleet.mission.databases.tables import LEG_FIELDS, Databases, EarthLegs
from orefleet.mission.errors import InputError
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.synthetic import synthetic_belt
from orefleet.mission.selection.fleet import Fleet

POOL = random_ensembles(random.Random(0), count=50, asteroids=30)
POOL[4] = replace(POOL[4], settings="width 40, 2° apart")
FLEET = Fleet(tuple(POOL[3:6]))
RULES = Rules(thrust_n=0.75, max_ships=7)
DATA = ROOT / "tests/data"


@pytest.fixture
def store(tmp_path):
    catalogue = replace(synthetic_belt(3), ids=np.array([7, 70, 700]), bonus=np.array([1, 0.5, 0.9]))
    legs = np.array(
        [(1, 64400, 65000, 3000, 2500, 0, 0, 2), (2, 64410, 65100, 3000, 2400, -4, 64700, 1)], LEG_FIELDS
    )
    store = Store(tmp_path / "run.h5", Config(), catalogue, ranks=2, rules=RULES)
    store.set_databases(Databases(EarthLegs(legs, True), EarthLegs(legs[:0], False)))
    store.write(POOL, FLEET, RunNotes({"search": 12.5}, [(9.0, FLEET.ships, FLEET.mass_kg, FLEET.score)]))
    return store


def test_the_pool_and_the_fleet_survive_a_round_trip(store, tmp_path):
    assert read_ensembles(tmp_path / "run.h5") == POOL
    assert read_ensembles(tmp_path / "run.h5", "fleet") == list(FLEET.ensembles)
    store.write([], Fleet())
    assert read_ensembles(tmp_path / "run.h5") == []


def test_the_tables_join_with_no_code_of_ours(store, tmp_path):
    with h5py.File(tmp_path / "run.h5") as file:
        assert file["databases/departures/asteroid"][:].tolist() == [70, 700]
        assert file["history/mass_kg"][:].tolist() == [FLEET.mass_kg]
        owners = file["pool/ships/ensemble"][:][file["pool/visits/ship"][:]]
        bodies = file["pool/visits/body"][:]
    for row, ensemble in enumerate(POOL):
        assert set(bodies[(owners == row) & (bodies > 0)]) == ensemble.asteroids


def test_a_reader_neither_blocks_a_rewrite_nor_sees_it(store, tmp_path):
    with h5py.File(tmp_path / "run.h5") as file:
        store.write(POOL[:5], FLEET)
        assert len(file["pool/ensembles/score"][:]) == len(POOL)
    assert read_ensembles(tmp_path / "run.h5") == POOL[:5]


def test_another_file_is_refused(tmp_path):
    h5py.File(tmp_path / "other.h5", "w").close()
    (tmp_path / "text.h5").write_text("hello")
    for name in ("other.h5", "text.h5", "absent.h5"):
        with pytest.raises(InputError, match=name):
            read_ensembles(tmp_path / name)


def test_the_docs_give_every_attribute_dataset_and_unit(store, tmp_path):
    page = (ROOT / "docs" / "hdf5.md").read_text(encoding="utf-8")
    attributes, tables = page.split("## Tables")
    documented = {}
    for groups, column, unit in re.findall(r"^\| (`.*?`) \| `(\w+)` \| (\S+) \|", tables, re.MULTILINE):
        documented |= {f"{group}/{column}": unit for group in re.findall(r"`(.*?)`", groups)}
    with h5py.File(tmp_path / "run.h5") as file:
        names = []
        file.visit(names.append)
        datasets = [name for name in names if isinstance(file[name], h5py.Dataset)]
        assert documented == {name: file[name].attrs["unit"] for name in datasets}
        assert {file[name].compression for name in datasets} == {"gzip"}
        assert set(re.findall(r"^\| `(\w+)` \|", attributes, re.MULTILINE)) == set(file.attrs)


def test_the_catalogue_its_bonus_and_the_rules_come_back(store, tmp_path):
    record = read_record(tmp_path / "run.h5")
    assert record.rules == RULES
    assert (record.catalogue.ids.tolist(), record.catalogue.bonus.tolist()) == ([7, 70, 700], [1, 0.5, 0.9])
    assert np.array_equal(record.catalogue.elements, synthetic_belt(3).elements)


def test_a_changed_catalogue_or_a_newer_format_is_refused(store, tmp_path):
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        file["catalogue/e"][0] = 0.5
    with pytest.raises(InputError, match="catalogue/e does not match its checksum"):
        read_record(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        del file["catalogue/e"].attrs["crc32"]  # as in a file of an earlier release
    with pytest.raises(InputError, match="its catalogue does not have the hash"):
        read_record(tmp_path / "run.h5")
    with h5py.File(tmp_path / "run.h5", "r+") as file:
        file.attrs["format_version"] = 2
    with pytest.raises(InputError, match="format version 2 needs a newer orefleet"):
        read_ensembles(tmp_path / "run.h5")


def test_pandas_reads_every_table(store, tmp_path):
    with h5py.File(tmp_path / "run.h5") as file:
        names = []
        file.visit(names.append)
        tables = {file[name].parent.name for name in names if isinstance(file[name], h5py.Dataset)}
        frames = {name: pd.DataFrame({key: each[:] for key, each in file[name].items()}) for name in tables}
    joined = frames["/databases/departures"].merge(frames["/catalogue"], on="asteroid")
    assert joined["bonus"].tolist() == [0.5, 0.9]
    assert frames["/fleet/ensembles"]["mass_kg"].sum() == FLEET.mass_kg


@pytest.mark.slow
@pytest.mark.skipif(not shutil.which("h5dump"), reason="h5dump is not on the PATH")
def test_h5dump_reads_the_whole_file(store, tmp_path):
    dump = subprocess.run(["h5dump", tmp_path / "run.h5"], capture_output=True, check=True)
    assert dump.stderr == b""
    assert b"(0): 7, 70, 700" in dump.stdout
    assert b"thrust_n = 0.75" in dump.stdout


def test_files_of_format_version_1_still_open(tmp_path):
    """Never write these again. Both hold one small run on a synthetic belt; one has no optional part."""
    full, least = (DATA / name for name in ("run-v1", "run-v1-least"))
    write_catalogue(tmp_path / "belt.txt", open_run(full).catalogue)
    with pytest.raises(InputError, match="give it with --catalogue"):
        open_run(least)
    for run, settings in (
        (open_run(full), "waits at one asteroid"),
        (open_run(least, tmp_path / "belt.txt"), ""),
    ):
        assert (len(run.catalogue), run.rules, run.record.ranks) == (60, Rules(), 1)
        assert set(run.record.departures["asteroid"]) <= set(run.catalogue.ids)
        assert len(run.record.departures["problem"]) == len(run.record.departures["asteroid"]) > 0
        fleet = read_ensembles(run.path / "run.h5", "fleet")
        assert [(each.method, each.settings) for each in fleet] == [("beam", settings)] * 2
        assert sum(each.mass_kg for each in fleet) == pytest.approx(run.record.history["mass_kg"][-1])
        for each in fleet:
            _, deploy_mjd, collect_mjd, _ = each.ships[0].epochs_mjd
            assert each.mass_kg == pytest.approx(10 * (collect_mjd - deploy_mjd) / 365.25)
