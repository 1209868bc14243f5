import random
import re
from dataclasses import replace
from pathlib import Path

import h5py
import numpy as np
import pytest
from toy_ensembles import random_ensembles

from orefleet.io.config import Config
from orefleet.io.store import Store, read_ensembles
from orefleet.mission.databases import LEG_FIELDS, Databases, EarthLegs
from orefleet.mission.errors import InputError
from orefleet.mission.selection import Fleet
from orefleet.mission.synthetic import synthetic_belt

POOL = random_ensembles(random.Random(0), count=50, asteroids=30)
FLEET = Fleet(tuple(POOL[3:6]))


@pytest.fixture
def store(tmp_path):
    catalogue = replace(synthetic_belt(3), ids=np.array([7, 70, 700]))
    legs = np.array(
        [(1, 64400, 65000, 3000, 2500, 0, 0, 2), (2, 64410, 65100, 3000, 2400, -4, 64700, 1)], LEG_FIELDS
    )
    store = Store(tmp_path / "run.h5", Config(), catalogue, ranks=2)
    store.set_databases(Databases(EarthLegs(legs, True), EarthLegs(legs[:0], False)))
    store.stage_times_s["search"] = 12.5
    store.note_publication(9.0, FLEET)
    store.write(POOL, FLEET)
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
    page = (Path(__file__).parents[1] / "docs" / "hdf5.md").read_text(encoding="utf-8")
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
