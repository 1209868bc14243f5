"""No heading is skipped or guessed, and the units, dates and names that a table states are taken."""

import math
import re

import pytest

from orefleet.io.inputs.asteroid_list import read_asteroid_list
from orefleet.io.inputs.bonus_table import read_bonus
from orefleet.io.inputs.catalogue import read_catalogue
from orefleet.io.inputs.pool_table import read_pool_table
from orefleet.io.solution.itinerary import read_itinerary
from orefleet.kernels.units import AU_KM
from orefleet.mission.errors import InputError
from orefleet.mission.problem.rules import Rules

ROWS = [[3, 64328, 2.5, 0.125, 4.5, 110.25, 210.5, 265.75], [9, 64329, 2.75, 0.25, 5.5, 16.5, 323.0, 303.5]]
HEADER = "ID,epoch,a,e,i,node,argp,M"
WORDED = "Rock,When,Orbit size,Orbit shape,Orbit tilt,Perihelion argument,Ascending node longitude,Phase"
AS_IS = list


def swapped(row):
    return [*row[:5], row[6], row[5], row[7]]


def radians(row):
    return [*row[:4], *map(math.radians, row[4:])]


def epoch(*spellings):
    return lambda row: [row[0], spellings[ROWS.index(row)], *row[2:]]


def table(header, change=AS_IS, separator=","):
    return "".join([header + "\n", *(separator.join(map(str, change(row))) + "\n" for row in ROWS)])


@pytest.fixture
def saved(tmp_path):
    def save(text, names="", name="table.csv"):
        (tmp_path / name).write_text(text, "utf-8")
        return tmp_path / (f"{name}::{names}" if names else name)

    return save


UNDERSTOOD = {
    "words": table(
        "Object no.,Reference date,Semi-major axis,Eccentricity (e),Inclination i [°],Perihelion argument,"
        "Ascending node longitude,Anomaly (mean)",
        swapped,
    ),
    "words between gaps": table(
        "No.  Epoch  Semimajor axis (au)  Ecc.  Incl.  Arg. of perihelion  Long. of asc. node  Mean anomaly",
        swapped,
        "  ",
    ),
    "greek": table("ID,epoch,a,e,i,ω,Ω,M", swapped),
    "ohm sign": table("ID,epoch,a,e,i,\N{OHM SIGN},ω,M"),
    "omegas": table("ID,epoch,a,e,i,omega (deg),Omega (deg),M", swapped),
    "latex": table(r"ID,epoch,a,e,i,$\Omega$,$\omega$,M"),
    "W and w": table("ID,epoch,a,e,i,w,W,M", swapped),
    "omega beside w": table("ID,epoch,a,e,i,w,omega,M", swapped),
    "omega beside node": table("ID,epoch,a,e,i,Omega,Node,M", swapped),
    "radians": table("ID,epoch,a,e,i (rad),node_rad,argp [radians],M/rad", radians),
    "a row of units": table(HEADER + "\n,MJD,au,1,rad,rad,rad,rad", radians),
    "a commented row of units": table(
        HEADER.replace(",", " ") + "\n# - d au - rad rad rad rad", radians, " "
    ),
    "arcminutes and percent": table(
        "ID,epoch_days,a,e (%),i [arcmin],node,argp,M,e1,end",
        lambda row: [*row[:3], 100 * row[3], 60 * row[4], *row[5:], 0, 0],
    ),
    "km": table(HEADER.replace(",a,", ",a_km,"), lambda row: [*row[:2], row[2] * AU_KM, *row[3:]]),
    "julian dates": table(HEADER, epoch(2464328.5, "JD 2464329.5")),
    "dates": table(HEADER, epoch("2035-01-01", '"Jan 2, 2035"')),
    "times between spaces": table(HEADER.replace(",", " "), epoch("2035-01-01 00:00", "K3512"), " "),
    "days from 2000": table(HEADER.replace("epoch", "epoch (MJD2000)"), epoch(12784, 12785)),
    "run.h5": table(
        "a_au,asteroid,bonus,e,epoch_mjd,i_deg,mean_anomaly_deg,name,node_deg,perihelion_deg",
        lambda row: [row[2], row[0], 1.0, row[3], row[1], row[4], row[7], "b''", row[5], row[6]],
    ),
    "marks in names": table("ID,name" + HEADER[2:], lambda row: [row[0], '"a; b #2 | c"', *row[1:]]),
    "a bare mark in a name": table("ID,name" + HEADER[2:], lambda row: [row[0], "no. #2", *row[1:]]),
    "a count above": "2\n" + table(HEADER),
    "joined files": table(HEADER).replace("\n9", f"\n{HEADER}\n9"),
}


@pytest.mark.parametrize("form", UNDERSTOOD)
def test_what_a_file_states_is_taken(saved, form):
    catalogue = read_catalogue(saved(UNDERSTOOD[form]))
    assert catalogue.ids.tolist() == [3, 9]
    assert catalogue.elements.ravel() == pytest.approx(
        [value for row in ROWS for value in row[1:]], rel=1e-14
    )


@pytest.mark.parametrize(
    ("text", "message"),
    [
        (table(WORDED, swapped), "'Orbit tilt', 'Phase'; name the columns"),
        (table(WORDED, swapped), "FILE::?,?,?,?,?,argperi,LAN,?"),
        (table("# " + WORDED, swapped), "'Orbit tilt'"),
        (table(WORDED.replace(",", " "), swapped, " "), "may be headings"),
        (table("Nr Epoche Halbachse Exz Neigung Perihel Knoten Phase", swapped, " "), "'Halbachse'"),
        (table("# c1 c2 c3 c4 c5 c6 c7 c8", swapped), "'c1', 'c2'"),
        (table("编号,历元,半长轴,偏心率,倾角,近日点,升交点,平近点角", swapped), "'编号'"),
        (table("ID,epoch,a,e,i,Omega,Omega,M"), "not understood: 'Omega', 'Omega'"),
        (table("ID,epoch,a,e,i,node,perihelion,M"), "not understood: 'perihelion'"),
        (table("ID,epoch,a,e,i,node,Longitude of perihelion,M"), "'Longitude of perihelion'"),
        (table("ID,epoch,a,e,i,node,argp,Anomaly (true)"), "'Anomaly (true)'"),
        (table(HEADER + ",RAAN", lambda row: [*row, 1]), "'node' and 'RAAN' both mean the column LAN"),
        (table("Kennung,name" + HEADER[2:], lambda row: [row[0], "x" * row[0], *row[1:]]), "'Kennung'"),
        ("# angles in radians\n" + table(HEADER, radians), "line 1: '# angles in radians' speaks of"),
        (table(HEADER + "\n,,,,gon,gon,gon,gon"), "line 2: 'gon' is not a known unit of i"),
        (table(HEADER, radians), "they look like radians"),
        (table(HEADER.replace(",i,", ",i_rad,"), radians), "LAN has no unit"),
        (table(HEADER, epoch(2035.0, 2035.0)), "line 2: epoch = '2035.0' looks like a year"),
        (table(HEADER, epoch(12784, 12785)), "if it counts days from 2000"),
        (table(HEADER, epoch("01/02/2035", 64328)), "the day or the month first"),
        (table(HEADER.replace("epoch", "epoch (JD)")), "'64328' is not in JD"),
        (table(HEADER.replace("epoch", "date"), epoch(49310, 49311)), "a spreadsheet's day count"),
        (table(HEADER).replace("\n9,", "\n1.000,"), "'1.000' may have a thousands mark"),
        (table(HEADER).replace("\n9,", "\n1O,"), "line 3: ID = '1O'"),
    ],
    ids=lambda value: "file" if "\n" in value else value,
)
def test_what_is_not_understood_is_quoted_and_refused(saved, text, message):
    with pytest.raises(InputError, match=re.escape(message)):
        read_catalogue(saved(text))


def test_the_user_names_the_columns_and_the_files_units_still_hold(saved):
    header = ",".join(f"{name} (rad)" if place > 3 else name for place, name in enumerate(WORDED.split(",")))
    text = table(header + ",Colour", lambda row: [*swapped(radians(row)), "red"])
    catalogue = read_catalogue(saved(text, "ID,epoch,a,e,i,argperi,LAN,M"))
    assert catalogue.elements[1] == pytest.approx(ROWS[1][1:], rel=1e-14)
    with pytest.raises(InputError, match="has no column M"):
        read_catalogue(saved(text, "ID,epoch,a,e,i,argperi,LAN,-"))


def test_a_row_of_totals_is_no_asteroid(saved):
    text = table("name," + HEADER, lambda row: [f"Rock {row[0]}", *row]).rstrip()
    catalogue = read_catalogue(saved(f"{text}\nTotal,12,64330,5.25,0.375,10,126.75,533.5,569.25\n"))
    assert (catalogue.ids.tolist(), catalogue.left_out) == (
        [3, 9],
        "left out 1 row: 1 of totals (first in line 4)",
    )


def test_a_row_that_may_be_commented_out_is_reported(saved):
    catalogue = read_catalogue(
        saved(table("name," + HEADER, lambda row: ["#!"[row[0] > 3] * (row[0] < 9) + "x", *row]))
    )
    assert (catalogue.ids.tolist(), catalogue.left_out) == (
        [9],
        "left out 1 row: 1 commented out (first in line 2)",
    )


@pytest.fixture
def belt(saved):
    names = ["(1) Ada", "(2) Don Ore", "3 Jyväskylä (A900 BC)", "(4) 1999 XY", "2010 AJ", "O'Rock"]
    rows = "".join(f"{name},64328,2.5,0.1,10,20,30,40\n" for name in names)
    return read_catalogue(saved("name" + HEADER[2:] + "\n" + rows, name="belt.csv"))


@pytest.mark.parametrize(
    "text",
    [
        "Don Ore\njyvaskyla\n2010 AJ\n",
        "Asteroids to avoid\n(2) Don Ore\n3\nK10A00J # packed\n",
        "2 Don Ore 3 2010 AJ",
        '["Don Ore", "A900 BC", "2010AJ"]',
        "2,Don Ore\n3,Jyväskylä\n2010000009,2010 AJ\n",
        "name\nDon Ore\nJyväskylä\n2010 AJ\n",
        "name,visits\nDon Ore,1\nJyväskylä,4\n2010 AJ,1\n",
        "designation visits\n2 1\n3 4\n2010 AJ 1\n",
    ],
)
def test_a_list_takes_names(saved, belt, text):
    assert read_asteroid_list(saved(text), belt).tolist() == [2, 3, 2010000009]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("2 1\n3 4\n", "line 1: 2 even columns may be a table"),
        ("# banned\n2;1;4\n3;4;1\n", "line 2: 3 even columns"),
        ("Don Ore 1\nJyväskylä 4\n", "2 even columns"),
        ("Dn Ore\n3\n", "line 1: 'Dn' is not an ID or a name"),
        ("Ada\nAdda\n", "line 2: 'Adda' is not an ID or a name"),
        ("note,ID\n#1,2\n", "line 2: may be a row or a comment"),
    ],
)
def test_a_list_that_may_mean_something_else_is_refused(saved, belt, text, message):
    with pytest.raises(InputError, match=message):
        read_asteroid_list(saved(text), belt)


def test_a_catalogue_with_ids_of_its_own_answers_to_names_but_not_to_a_wrong_pair(saved):
    names = {3: "(9) Ada", 9: "12 Don Ore (A900 BC)"}
    belt = read_catalogue(saved(table("ID,name" + HEADER[2:], lambda row: [row[0], names[row[0]], *row[1:]])))
    labels = ["Ada", "9 Ada", "(9) ada", "9", "A900 BC", "Don Ore", "3 Don Ore"]
    assert [belt.find(label) for label in labels] == [3, 3, 3, 9, 9, 9, 0]


def test_a_table_serves_as_a_list_once_its_column_is_named(saved, belt):
    assert read_asteroid_list(saved("1 2\n4 3\n", "-,ID"), belt).tolist() == [2, 3]
    assert read_asteroid_list(saved("ID,note\n"), belt).tolist() == []


def test_a_bonus_goes_by_name_or_by_a_named_column_but_not_past_an_unknown_one(saved, belt):
    rows = "O'Rock,0.4\n2010 AJ,0.5\nElsewhere,1\n4,0.6\n3,0.7\nDon Ore,0.8\nAda,0.9\n"
    expected = [0.9, 0.8, 0.7, 0.6, 0.4, 0.5]
    assert read_bonus(saved("target,bonus\n" + rows), belt).tolist() == expected
    assert read_bonus(saved("rock,bonus\n" + rows, "ID,bonus"), belt).tolist() == expected
    for text in ("rock,bonus\n" + rows, "bonus rock\n0.5 2\n0.6 1\n", "worth,rock\n0.5,2\n0.6,1\n"):
        with pytest.raises(InputError, match="'rock'"):
            read_bonus(saved(text), belt)


def test_a_pool_keeps_ships_whose_names_look_like_comments_and_takes_asteroids_by_name(saved, belt):
    rows = '#A,700,700,Ada Don Ore\n!c,690,690,"(3) Jyväskylä, 2010 AJ"\n# old,1,1,4\n%b,600,600,4\n'
    for text in ("ship,mass_kg,score,asteroids\n" + rows, rows):
        ships = {each.names[0]: set(each.ensemble.asteroids) for each in read_pool_table(saved(text), belt)}
        assert ships == {"#A": {1, 2}, "!c": {3, 2010000009}, "%b": {4}}


def test_an_itinerary_takes_names_and_dates(saved, belt):
    rows = (
        "1,Earth,2035-02-01\n1,Mars,64600\n1,Don Ore,2465000.5\n1,2010 AJ,2040-01-01T12:00\n1,earth,69800\n"
    )
    (ship,) = read_itinerary(saved("ship,body,date\n" + rows), belt, Rules())
    assert (ship.bodies, ship.epochs_mjd) == (
        (0, -4, 2, 2010000009, -3),
        (64359, 64600, 65000, 66154.5, 69800),
    )
