"""Times `solve_legs` on a million short legs, and reports the peak memory of the whole process."""

import resource
import time

import numpy as np

from orefleet import Status, solve_legs
from orefleet.mission.hops.sample import random_transfers
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.synthetic import synthetic_belt

_PAIRS, _LONGEST_DAYS, _SHIFT_DAYS = 4000, 300.0, 10.0
_MASS_RANGE_KG = (1000.0, 3000.0)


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
    count = 1_000_000
    question = short_legs(count)
    solve_legs(*(each[:100] for each in question))  # loads the kernels
    start_s, start_cpu_s = time.perf_counter(), time.process_time()
    legs = solve_legs(*question)
    wall_s, cpu_s = time.perf_counter() - start_s, time.process_time() - start_cpu_s
    peak_mb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e3
    print(f"{count:,} legs in {wall_s:.1f} s ({cpu_s:.1f} s of CPU, {1e6 * cpu_s / count:.1f} µs each)")
    arguments_mb = sum(each.nbytes for each in question) / 1e6
    print(f"peak memory: {peak_mb:.0f} MB, of which the arguments take {arguments_mb:.0f}")
    print(", ".join(f"{status.name} {np.sum(legs.status == status):,}" for status in Status))


if __name__ == "__main__":
    main()
