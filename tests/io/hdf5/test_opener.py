"""The one opener: a fault of the system is never called damage, and no lock is taken."""

import errno
import fcntl
import io
import os
import random

import h5py
import pytest

from orefleet.io.hdf5 import opener
from orefleet.io.hdf5.opener import Format, reading, writing
from orefleet.io.hdf5.table import write_table
from orefleet.mission.errors import InputError

FORM = Format("a sample", version=2, marks={"content": "sample"})


@pytest.fixture
def path(tmp_path):
    with writing(tmp_path / "sample.h5", FORM) as file:
        file["numbers"] = range(10_000)
    return tmp_path / "sample.h5"


def total(path, form=FORM):
    with reading(path, form) as file:
        return file["numbers"][:].sum()


def test_a_file_opens_where_it_could_not_be_locked(path):
    with path.open("rb") as other:
        fcntl.flock(other, fcntl.LOCK_EX)
        assert total(path) == 49_995_000


def test_a_file_opens_while_the_user_has_it_open(path):
    with h5py.File(path):
        assert total(path) == 49_995_000


@pytest.mark.parametrize("code", [errno.EIO, errno.EACCES, errno.ENOLCK, errno.ESTALE])
@pytest.mark.parametrize("failing_size", [1, 80_000], ids=["at opening", "in a table"])
def test_a_fault_of_the_system_is_named(path, monkeypatch, code, failing_size):
    class Failing(io.FileIO):
        def readinto(self, buffer):
            if len(buffer) >= failing_size:
                raise OSError(code, os.strerror(code))
            return super().readinto(buffer)

    monkeypatch.setattr(opener, "open", Failing, raising=False)
    with pytest.raises(InputError) as raised:
        total(path)
    assert str(raised.value) == f"{path}: cannot be read: {os.strerror(code)}"


def test_a_missing_file_or_a_folder_is_not_called_damaged(tmp_path):
    with pytest.raises(InputError, match="cannot be read: No such file"):
        total(tmp_path / "absent.h5")
    with pytest.raises(InputError, match="cannot be read: Is a directory"):
        total(tmp_path)


@pytest.mark.parametrize("length", [0, 7, 500, -1000])
def test_a_cut_file_is_damaged(path, length):
    path.write_bytes(path.read_bytes()[:length])
    with pytest.raises(InputError, match="cannot be read as a sample: it is damaged"):
        total(path)


def test_an_older_version_opens_but_no_newer_one_or_other_format(path):
    assert total(path, Format("a sample", 3, FORM.marks)) == 49_995_000
    with pytest.raises(InputError, match="format version 2 needs a newer orefleet"):
        total(path, Format("a sample", 1, FORM.marks))
    with pytest.raises(InputError, match="does not hold another"):
        total(path, Format("another", 2, {"content": "another"}))


def test_a_failed_write_leaves_the_old_file_alone(path):
    with pytest.raises(ZeroDivisionError), writing(path, FORM) as file:
        file["numbers"] = [1 / 0]
    assert (total(path), list(path.parent.iterdir())) == (49_995_000, [path])


def test_no_flipped_bit_changes_what_is_read(tmp_path):
    path, content = tmp_path / "small.h5", ("thrust_n = 0.6", 2.5, [1, 2, 3], [0.5, 1.5])
    with writing(path, FORM) as file:
        file.attrs["rules"], file.create_group("part").attrs["time_s"], file["part/plain"] = content[:3]
        write_table(file, packed=content[3])
    whole, rng, refused = path.read_bytes(), random.Random(0), 0
    for place in rng.sample([place for place, byte in enumerate(whole) if byte], 500):
        path.write_bytes(whole[:place] + bytes([whole[place] ^ 1 << rng.randrange(8)]) + whole[place + 1 :])
        try:
            with reading(path, FORM) as file:
                texts = file.attrs["rules"], file["part"].attrs["time_s"]
                assert (*texts, file["part/plain"][:].tolist(), file["packed"][:].tolist()) == content
        except InputError as error:
            refused += "damaged" in str(error) or pytest.fail(str(error))
    assert refused > 400


def test_what_a_user_adds_to_a_file_is_no_damage(path):
    with h5py.File(path, "r+") as file:
        file.attrs["note"], file["labels"] = "mine", ["a", "b"]
    assert total(path) == 49_995_000
