"""A run's self-sufficient ships, beside the figures of Izzo et al. (arXiv 2410.20839)."""

import argparse
from pathlib import Path

from orefleet.io.store import read_ensembles

PROMISING_KG = 580.0  # the paper's bar for a ship of its pool
PAPER_FLEET_KG, PAPER_BEST_KG, PAPER_SCAFFOLD_KG, PAPER_PROMISING = 18_562, 704, 682, 371


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("run", type=Path, help="a run.h5")
    path = parser.parse_args().run
    fleet = read_ensembles(path, "fleet")
    self_sufficient = [ensemble for ensemble in read_ensembles(path) if len(ensemble.ships) == 1]

    def best_kg(method: str) -> float:
        return max(
            (ensemble.mass_kg for ensemble in self_sufficient if ensemble.method == method), default=0.0
        )

    promising = {ensemble.asteroids for ensemble in self_sufficient if ensemble.mass_kg > PROMISING_KG}
    flown_kg = [ensemble.mass_kg for ensemble in fleet if len(ensemble.ships) == 1]
    rows = [
        ("Verified fleet, kg", sum(ensemble.mass_kg for ensemble in fleet), PAPER_FLEET_KG),
        ("Its best self-sufficient ship, kg", max(flown_kg, default=0.0), PAPER_BEST_KG),
        ("The pool's best ship of the beam, kg", best_kg("beam"), PAPER_BEST_KG),
        ("The pool's best scaffold, kg", best_kg("scaffold"), PAPER_SCAFFOLD_KG),
        (f"Sets of asteroids with a ship above {PROMISING_KG:.0f} kg", len(promising), PAPER_PROMISING),
    ]
    print("| Figure | This run | Paper |\n|---|---|---|")
    for name, ours, theirs in rows:
        print(f"| {name} | {ours:,.0f} | {theirs:,} |")


if __name__ == "__main__":
    main()
