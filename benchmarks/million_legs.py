"""Times `solve_legs` on a million short legs, and reports the peak memory of the whole process."""

import argparse
import resource
import time

import numpy as np

from orefleet import Status, solve_legs
from orefleet.mission.hops.sample import random_transfers
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.synthetic import synthetic_belt

_PAIRS, _LONGEST_DAYS, _SHIFT_DAYS = 4000, 300.0, 10.0
_MASS_RANGE_KG = (1000.0, 3000.0)
_CHECKED_LEGS = 2000


def short_legs(count: int) -> tuple[np.ndarray, ...]:
    """Hops between neighbours, as the searches try them. No two have the same epochs or mass."""
    belt, rng = synthetic_belt(), np.random.default_rng(0)
    pairs = random_transfers(_PAIRS, belt, Rules(), rng)
    hops = pairs.take(rng.choice(np.flatnonzero(pairs.days < _LONGEST_DAYS), count))
    shifts_days = rng.uniform(-_SHIFT_DAYS, _SHIFT_DAYS, count)
    epochs_mjd = hops.depart_mjd + shifts_days, hops.arrive_mjd + shifts_days
    orbits = belt.elements[hops.origins], belt.elements[hops.targets]
    return *orbits, *epochs_mjd, rng.uniform(*_MASS_RANGE_KG, count)


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--legs", type=int, default=1_000_000)
    count = parser.parse_args().legs
    question = short_legs(count)
    fine = solve_legs(*(each[:_CHECKED_LEGS] for each in question), segments=128)  # also loads the kernels
    start_s, start_cpu_s = time.perf_counter(), time.process_time()
    legs = solve_legs(*question)
    wall_s, cpu_s = time.perf_counter() - start_s, time.process_time() - start_cpu_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{count:,} legs in {wall_s:.1f} s ({cpu_s:.1f} s of CPU, {1e6 * cpu_s / count:.1f} µs each)")
    arguments_mb = sum(each.nbytes for each in question) / 1e6
    print(f"peak memory: {peak_mb:.0f} MB, of which the arguments take {arguments_mb:.0f}")
    print(", ".join(f"{status.name} {np.sum(legs.status == status):,}" for status in Status))
    coarse = legs[:_CHECKED_LEGS]
    median_kg, max_kg = np.nanquantile(fine.final_mass_kg - coarse.final_mass_kg, [0.5, 0.99])
    print(f"128 segments gain {median_kg:.2f} kg in the median and {max_kg:.2f} kg at the 99th percentile,")
    print(f"and change the verdict on {np.sum(fine.feasible != coarse.feasible)} of {len(fine):,} legs")


if __name__ == "__main__":
    main()
