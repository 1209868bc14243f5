"""Counts the answers in a file of `orefleet databases` beside the paper's.

The file must have been made with the default problems. The counts of a sample are scaled to the whole belt.
"""

import argparse
from pathlib import Path

from orefleet.io.hdf5.database_file import read_database_file
from orefleet.io.sources import load_catalogue
from orefleet.mission.problem.rules import Rules

#: Section 3 of arXiv 2410.20839.
PAPER = {
    "departures": 91135,
    "departure_asteroids": 18504,
    "mars_flybys": 665,
    "venus_flybys": 0,
    "returns": 190976,
    "return_asteroids": 59993,
}


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("file", type=Path)
    parser.add_argument("--catalogue", type=Path)
    arguments = parser.parse_args()
    catalogue = load_catalogue(arguments.catalogue, None)
    rows, tables = read_database_file(arguments.file, catalogue, Rules())
    print(f"{'':22}{'file':>10}{'whole belt':>12}{'paper':>10}")
    for name, count in tables.counts().items():
        print(f"{name:22}{count:10,}{count * len(catalogue) / len(rows):12,.0f}{PAPER[name]:10,}")


if __name__ == "__main__":
    main()
