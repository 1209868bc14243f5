"""The stage that builds the departure and return databases, the most promising asteroids first."""

from ..kernels.arrays import Ints
from ..mission.databases import Databases, join_databases
from ..mission.earth_legs import build_databases, screening_order
from .context import Run

_CHUNK_ASTEROIDS = 32


def build(run: Run) -> str:
    order = run.team.from_leader(lambda: screening_order(run.catalogue, run.rules, run.config.databases))
    firsts = range(0, len(order), _CHUNK_ASTEROIDS)

    def screen(first: int) -> tuple[int, Databases]:
        run.progress.update(max(first / len(order), run.stage_share_done()), f"{first:,} asteroids screened")
        rows: Ints = order[first : first + _CHUNK_ASTEROIDS]
        return len(rows), build_databases(rows, run.catalogue, run.rules, run.config.databases)

    chunks = run.team.share_out(firsts, screen, lambda: run.stage_left_s() > 0).values()
    screened = sum(run.team.allgather(sum(count for count, _ in chunks)))
    run.databases = join_databases(run.team.allgather(join_databases([part for _, part in chunks])))
    if run.team.leads:
        run.store.set_databases(run.databases)
    legs = len(run.databases.departures) + len(run.databases.returns)
    return f"{screened:,} of {len(order):,} asteroids, {legs:,} legs"
