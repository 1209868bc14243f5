"""A frame, centre or count of days that a file states is never ignored, and a refusal's advice works."""

import gzip
import json
import re
import tracemalloc

import pytest
from test_headings import HEADER, ROWS, WORDED, epoch, radians, swapped, table

from orefleet.io.inputs.catalogue import read_catalogue
from orefleet.io.inputs.text import read_blocks
from orefleet.kernels.units import AU_KM
from orefleet.mission.errors import InputError

PLAIN = table(HEADER)
RECORDS = [dict(zip(HEADER.split(","), row, strict=True)) for row in ROWS]


def with_column(heading, *cells):
    return table(f"{HEADER},{heading}", lambda row: [*row, cells[ROWS.index(row) % len(cells)]])


def oef(rectype="1L", elem="KEP", refsys="ECLM J2000"):
    keys = (
        f"format  = 'OEF2.0' ! file format\nrectype = '{rectype}'\nelem    = '{elem}'\nrefsys  = {refsys}\n"
    )
    return table(f"{keys}END_OF_HEADER\n! Name, Epoch(MJD)", separator="   ")


@pytest.fixture
def read(tmp_path):
    def read(text, names=""):
        (tmp_path / "belt.txt").write_text(text, "utf-8")
        return read_catalogue(f"{tmp_path}/belt.txt{names}")

    return read


def assert_is_right(catalogue):
    assert catalogue.ids.tolist() == [3, 9]
    assert catalogue.elements.ravel() == pytest.approx(
        [value for row in ROWS for value in row[1:]], rel=1e-12
    )


@pytest.mark.parametrize(
    ("text", "names", "message"),
    [
        (
            with_column("FORMAT", "KEP", "BKEP"),
            "",
            "line 3: 'BKEP' says that the elements are not about the Sun",
        ),
        (with_column("FORMAT", "BKEP"), "::ID,epoch,a,e,i,LAN,argperi,M,-", "line 2: 'BKEP'"),
        (with_column("center", "Sun", "Jupiter"), "", "line 3: 'center: Jupiter'"),
        (with_column("origin", "SSB"), "", "line 2: 'SSB'"),
        (with_column("ref_frame", "ICRF"), "", "'ICRF' says that the elements are not in the J2000 ecliptic"),
        (with_column("frame", "J2000"), "", "'frame: J2000'"),
        (with_column("equinox", "B1950"), "", "line 2: 'equinox: B1950'"),
        ("Barycentric elements\n" + PLAIN, "", "line 1: 'Barycentric'"),
        ("# Center body name: Earth (399)\n" + PLAIN, "", "not about the Sun"),
        ("# CENTER='500@0'\n" + PLAIN, "", "not about the Sun"),
        ("% frame: heliocentric equatorial J2000\n" + PLAIN, "", "'equatorial'"),
        ("# mean ecliptic of date\n" + PLAIN, "", "'ecliptic of date'"),
        ("# ecliptic J2035\n" + PLAIN, "", "'ecliptic J2035'"),
        (PLAIN + "# These are barycentric.\n", "", "line 4: 'barycentric'"),
        (table(HEADER.replace(",i,", ",i (equatorial),")), "", "line 1: 'equatorial'"),
        (table(HEADER.replace(",e,", ",e (barycentric),")), "", "its header: 'barycentric'"),
        (table(HEADER.replace(",a,", ",a_bary,")), "", "line 1: 'bary'"),
        (table(HEADER.replace(",a,", ",a_bary,")), "::ID,epoch,a,e,i,LAN,argperi,M", "line 1: 'bary'"),
        (json.dumps({"frame": "EME2000", "data": RECORDS}), "", "line 1: 'EME2000'"),
        (json.dumps({"data": RECORDS, "center": "SSB"}, indent=1), "", "line 24: 'center: SSB'"),
        (json.dumps([{**each, "centre": "barycentre"} for each in RECORDS]), "", "row 1: 'centre: bary"),
        (oef(refsys="EQUM J2000"), "", "line 4: 'EQUM'"),
        (oef(refsys="ECLM OFDATE"), "", "line 4: 'ECLM OFDATE'"),
        (oef(elem="EQU"), "::ID,epoch,a,e,i,LAN,argperi,M", "line 3: \"elem    = 'EQU'\": an OEF file must"),
        (oef(rectype="ML"), "", "line 2: \"rectype = 'ML'\""),
        (
            "# epochs in MJD2000\n" + table(HEADER, epoch(16000, 16001)),
            "",
            "line 3: epoch = '16000' is no MJD",
        ),
        ("# days since 2000\n" + table(HEADER, epoch(64328, 16001)), "", "line 4: epoch = '16001' is no MJD"),
        (table(HEADER.replace("epoch", "epoch (J2000)"), epoch(16000, 16001)), "", "is no MJD"),
        ("# TAIModJulian\n" + table(HEADER, epoch(34328.5, 34329.5)), "", "is no MJD"),
        ("# epoch is JD - 2400000\n" + PLAIN, "", "is no MJD"),
        (with_column("epoch_format", "MJD2000").replace("643", "163"), "", "is no MJD"),
        (table(HEADER, epoch(64328, 12785)), "", "line 3: epoch = '12785' is before 1900"),
        (table(HEADER, epoch("JD 20350101", 64329)), "", "is not a Julian date"),
    ],
    ids=lambda value: "file" if len(value) > 70 else value,
)
def test_another_frame_centre_or_count_of_days_is_refused_for_that_cause(read, text, names, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read(text, names)


@pytest.mark.parametrize(
    "text",
    [
        with_column("FORMAT", "KEP"),
        with_column("center", "Sun", "500@10"),
        with_column("origin", "MPC"),
        with_column("equinox", "J2000"),
        with_column("frame", "ECLIPJ2000"),
        with_column("a_barycentric", 2.4),
        with_column("equatorial radius", 12),
        "# Heliocentric ecliptic J2000 (ICRF)\n" + PLAIN,
        "# Reference frame: ICRF\n# Coordinate system: Ecliptic of J2000.0\n" + PLAIN,
        "# Epochs in Barycentric Dynamical Time; MJD = JD - 2400000.5\n" + PLAIN,
        "# Heliocentric, not barycentric; turned from equatorial elements\n" + PLAIN,
        "# From the Minor Planet Center: an extract for Galactic Mining, now out of date\n" + PLAIN,
        json.dumps({"frame": "heliocentric ecliptic", "data": RECORDS}),
        oef(),
    ],
    ids=range(14),
)
def test_a_file_that_states_our_own_frame_or_speaks_of_other_things_is_read(read, text):
    assert_is_right(read(text))


@pytest.mark.parametrize(
    ("text", "places"),
    [
        (table("", lambda row: [*row, 9.4e13], " "), ""),
        (table("", lambda row: [*row, 12.5, 0.15, "C"]), ""),
        (table("# c1 c2 c3 c4 c5 c6 c7 c8 c9", lambda row: [*row, 1], " "), ""),
        (table("Kennung,name" + HEADER[2:], lambda row: [row[0], "x" * row[0], *row[1:]]), ""),
        (table(HEADER.replace("epoch", "when")), "epoch"),
        (
            table("ID,x,when" + HEADER[8:] + ",y" * 20, lambda row: [row[0], 0, *row[1:], *[0] * 20]),
            "? epoch",
        ),
        (table(WORDED, swapped), "ID epoch a e i M"),
    ],
    ids=range(7),
)
def test_the_names_that_a_refusal_suggests_read_the_file(read, text, places):
    with pytest.raises(InputError) as refusal:
        read(text)
    names, fillers = re.search(r"FILE(::\S+)$", str(refusal.value))[1], iter(places.split())
    assert all(each in str(refusal.value).partition("; name")[2] for each in places.split())
    assert_is_right(read(text, re.sub(r"\?", lambda _: next(fillers, "?"), names)))


def in_km(row):
    return [*row[:2], row[2] * (1 - row[3]) * AU_KM, *row[3:]]


@pytest.mark.parametrize(
    ("text", "advice", "old", "new"),
    [
        (table(HEADER.replace(",a,", ",q,"), in_km), "as in q(km)", ",q,", ",q(km),"),
        (table(HEADER, radians), "as in i(rad)", "i,node,argp,M", "i(rad),node(rad),argp(rad),M(rad)"),
        (table(HEADER, epoch(12784, 64329)), "add 51544", "12784", str(12784 + 51544)),
        ("# MJD2000\n" + table(HEADER, epoch(12784, 12785)), "head the column MJD2000", "epoch", "MJD2000"),
        ("# equatorial\n" + PLAIN, "remove that", "equatorial", ""),
        (table(HEADER + ",RAAN", lambda row: [*row, 1]), "rename one", "RAAN", "other"),
        (table("name," + HEADER, lambda row: ["a,b", *row]), "quote a cell", "a,b", '"a,b"'),
        (table(HEADER, epoch("01/01/2035", 64329)), "as in 2035-01-31", "01/01/2035", "2035-01-01"),
        (PLAIN.replace("\n9,", "\n9.000,"), "write it without", "9.000", "9"),
    ],
    ids=lambda value: "file" if "\n" in value else value,
)
def test_a_file_that_is_mended_as_its_refusal_says_is_read(read, text, advice, old, new):
    with pytest.raises(InputError, match=re.escape(advice)):
        read(text)
    assert_is_right(read(text.replace(old, new)))


def test_emoji_do_not_multiply_the_memory_that_it_takes_to_refuse_a_large_file(tmp_path):
    limit = 30_000_000
    line = ("1 64328 2.5 0.1 1 2 3 4 # 🚀" + " " * 500 + "\n").encode()
    (tmp_path / "large.gz").write_bytes(gzip.compress(line * (limit // 500), 1))
    tracemalloc.start()
    try:
        with pytest.raises(InputError, match="larger than the limit of 30 MB"):
            read_blocks(tmp_path / "large.gz", limit, limit)
        assert tracemalloc.get_traced_memory()[1] < 2 * limit
    finally:
        tracemalloc.stop()


def test_wide_characters_in_json_are_kept(read):
    records = [{**each, "name": name} for each, name in zip(RECORDS, ("Ōre", "🚀"), strict=True)]
    assert [each.decode() for each in read(json.dumps(records, ensure_ascii=False)).names] == ["Ōre", "🚀"]
