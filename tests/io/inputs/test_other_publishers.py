"""Made-up orbits in the layouts of ESA's NEOCC, AstDyS, Lowell, GTOC4 and JPL."""

import json

import numpy as np
import pytest

from orefleet import read_catalogue, solve_legs
from orefleet.kernels.batch import states
from orefleet.mission.errors import InputError

# Number, designation, and then a, e, i, node, perihelion and M on MJD 61000, which is 2025-11-21.
ORBITS = [
    (8101, "Ore Rock", 2.25, 0.125, 12.5, 62.25, 159.5, 13.75),
    (None, "2033 AB7", 1234.5, 0.995, 160.25, 346.5, 8.125, 359.0),
]
IDS = [8101, 2033000177]
OEF = "format  = 'OEF2.0'\nrectype = '1L'\nelem    = 'KEP'\nrefsys  = ECLM J2000\nEND_OF_HEADER\n"
OEF_COLUMNS = "! Name, Epoch(MJD), a, e, i, long. node, arg. peric., mean anomaly"


def one_line_rows(name_form, more=""):
    return "".join(
        f"{name_form.format(str(number or name.replace(' ', ''))):14} 61000.000000"
        + "".join(f"   {each:.16E}" for each in elements)
        + f"{more}\n"
        for number, name, *elements in ORBITS
    )


def astorb():
    """By Lowell's Fortran format."""
    return "".join(
        f"{number or '':>6} {name:18} {'A. Computer':15} 13.34  0.15 {'':15} {'   0' * 6} 12151  914 "
        f"20251121 {mean:10.6f} {perihelion:10.6f} {node:10.6f}{i:10.6f} {e:10.8f}{a:13.8f} 20250606 1\n"
        for number, name, a, e, i, node, perihelion, mean in ORBITS
    )


def sbdb_object(number, name, *elements):
    pairs = zip(("a", "e", "i", "om", "w", "ma"), elements, strict=True)
    return {
        "object": {"fullname": f"{number} {name}" if number else f"({name})"},
        "orbit": {
            "covariance": {"data": [["1E-16"]]},
            "epoch": "2461000.5",
            "equinox": "J2000",
            "elements": [{"name": key, "value": str(value)} for key, value in pairs],
        },
    }


def horizons():
    rows = (
        f"{number or ''} {name},2461000.5,{','.join(map(str, rest))},0\n" for number, name, *rest in ORBITS
    )
    return "targetname,datetime_jd,a,e,incl,Omega,w,M,Tp_jd\n" + "".join(rows)


FILES = {
    "NEOCC": f"{OEF}{OEF_COLUMNS}, absolute magnitude, slope param, non-grav param\n"
    + one_line_rows("{}", "  15.10  0.15  0"),
    "AstDyS": f"{OEF}{OEF_COLUMNS}\n" + one_line_rows("'{:6}'", "  15.10  0.15  0"),
    "OEF's rows alone": f"{OEF_COLUMNS}\n" + one_line_rows("'{}'"),
    "GTOC4": "# Keplerian orbital parameters in the J2000 heliocentric ecliptic frame\n"
    "# Name  Epoch (MJD)  a (AU)  e  i (deg)  LAN (deg)    arg. periap. (deg)    mean anomaly (deg)\n"
    + one_line_rows("'{}'"),
    "astorb": astorb(),
    "SBDB objects": json.dumps([sbdb_object(*each) for each in ORBITS]),
    "Horizons": horizons(),
}
COMETS = """\
Num  Name                                     Epoch      q           e        i         w        Node          Tp       Ref
------------------------------------------- ------- ----------- ---------- --------- --------- --------- -------------- ------------
801P/Ore Rock                                 61000  1.50000000 0.50000000  12.00000 112.00000  59.00000 20251121.25000 JPL K25/3
    C/1684 Z9                                -63000  1.00000000 0.99000000  13.00000 221.00000 250.00000 16841201.50000 OLD 1
    C/-200 Z1                               -750000  0.50000000 1.00000000  70.00000 260.00000 330.00000 -2000628.00000 OLD 1
"""  # noqa: E501


@pytest.fixture
def read(tmp_path):
    def read(text):
        (tmp_path / "orbits").write_text(text)
        return read_catalogue(tmp_path / "orbits")

    return read


@pytest.mark.parametrize("publisher", FILES)
def test_a_file_loads_as_it_is(read, publisher):
    belt = read(FILES[publisher])
    assert belt.ids.tolist() == IDS
    assert belt.elements.tolist() == [[61000, *orbit[2:]] for orbit in ORBITS]
    assert belt.id_of("2033 AB7") == IDS[1]


def test_one_object_of_the_sbdb_loads(read):
    belt = read(json.dumps(sbdb_object(*ORBITS[0]), indent=1))
    assert (belt.name_of(8101), belt.elements.tolist()) == ("Ore Rock", [[61000, *ORBITS[0][2:]]])


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (astorb()[:-60], "line 2: is cut off, or not in the columns of Lowell's"),
        (astorb()[:60] + astorb()[70:], "line 1: is cut off, or not in the columns of Lowell's"),
        (FILES["AstDyS"][:-70], "line 8: is cut off, or not in the columns of a one-line OEF"),
    ],
    ids=range(3),
)
def test_a_damaged_row_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


def test_the_time_of_perihelion_serves_where_the_epoch_s_heading_is_unknown(read):
    belt = read("ID,when,a,e,i,node,argp,M,tp\n1,61100,1,0.1,1,2,3,98.56,61000\n")
    assert belt.elements.tolist() == [[61000, 1, 0.1, 1, 2, 3, 0]]


def test_comets_load_and_an_old_one_can_be_flown_to(read):
    belt = read(COMETS)
    assert belt.orbit("801P/Ore Rock").tolist() == [61000.25, 3, 0.5, 12, 59, 112, 0]
    assert "1 with e >= 1" in belt.catalogue.left_out
    (old,) = belt.elements[belt.ids == belt.id_of("C/1684 Z9")]
    assert old[0] == (np.datetime64("1684-12-01") - np.datetime64("1858-11-17")).astype(float) + 0.5
    orbit = belt.orbit("C/1684 Z9")
    assert states(orbit, 65000) == pytest.approx(states(old, 65000), rel=1e-9)
    assert (
        solve_legs(orbit, belt.elements, "2036-01-01", 65000, 1000).feasible.tolist()
        == (belt.ids == belt.id_of("C/1684 Z9")).tolist()
    )
