"""Run under real ranks by `make test`."""

import random
import time

import numpy as np
import pytest
from small_field import small_field
from toy_ensembles import random_ensembles

from orefleet.hpc.exchange import exchange
from orefleet.hpc.housemates import housemates, shared_copy
from orefleet.hpc.team import SharedInputError, world
from orefleet.mission.cooling import Cooling
from orefleet.mission.cooperation import Cooler
from orefleet.mission.crew import ALONE
from orefleet.mission.errors import InputError
from orefleet.mission.halves import HalfGraph
from orefleet.mission.pool import Pool, PoolSettings
from orefleet.mission.routing import Routing

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture
def team():
    with world() as team:
        yield team


@pytest.mark.parametrize("count", [0, 1, 500])
def test_each_item_is_worked_on_once(team, count):
    parts = team.allgather(team.share_out(range(count), lambda item: item * item))
    assert sorted(pair for part in parts for pair in part.items()) == [(n, n * n) for n in range(count)]


@pytest.mark.parametrize("busy_rank", [0, 1])
def test_a_busy_rank_holds_up_nobody(team, busy_rank, tmp_path):
    """The busy rank stays out of MPI until the others have reached the last item."""
    finished = team.broadcast(tmp_path) / "finished"

    def work(item):
        if item == 49:
            finished.touch()
        give_up_s = time.monotonic() + 30
        while team.rank == busy_rank and not finished.exists() and time.monotonic() < give_up_s:
            time.sleep(0.01)
        time.sleep(0.002)
        return finished.exists()

    parts = team.allgather(team.share_out(range(50), work))
    assert sum(map(len, parts)) == 50
    assert list(parts[busy_rank].values()) in ([True], [])


def test_stopping_early_leaves_no_gap_in_the_order(team):
    done = []
    parts = team.allgather(team.share_out(range(100), done.append, go_on=lambda: len(done) < 5))
    assert sorted(index for part in parts for index in part) == list(range(5 * team.size))


def test_a_leader_that_only_hands_out_work(team, monkeypatch):
    monkeypatch.setattr("orefleet.hpc.team._MOST_RANKS_WITH_A_WORKING_LEADER", 1)
    counts = team.allgather(len(team.share_out(range(40), str)))
    assert (counts[0], sum(counts)) == (0, 40)


def test_the_allreduce_gives_every_rank_the_pool_of_a_serial_merge(team):
    settings = PoolSettings(max_ensembles=40, max_variants=5)
    finds = [random_ensembles(random.Random(seed), 100, asteroids=20) for seed in range(2 * team.size)]
    pool = Pool(settings)
    for first in (0, team.size):
        assert len(exchange(team, pool, finds[first + team.rank])) == 40
    assert list(pool) == list(Pool(settings, [ensemble for found in finds for ensemble in found]))


def test_bad_input_on_the_leader_reaches_every_rank(team):
    def read():
        raise InputError("a.txt, line 3: no")

    with pytest.raises(SharedInputError, match="line 3: no"):
        team.from_leader(read)


@pytest.mark.parametrize("crew_ranks", [2, 8])
def test_the_members_of_a_crew_keep_equal_copies_of_the_fleet(team, crew_ranks):
    field = team.from_leader(small_field)
    with team.split(crew_ranks) as crew, housemates(crew, crew.rank % 2) as sharers:
        cooler = Cooler(field, crew, sharers, ALONE, lambda: None)
        cooling = Cooling(Routing.empty(field), 6, 0.0, 0.42, time.monotonic() + 3, bias_kg=0.0)
        while not cooling.finished:
            stint = cooler.advance(cooling, 0.25, (team.rank,))
            cooling, standing = stint.cooling, stint.standing
        ships = standing.routing.itineraries(field)
        copies = crew.allgather((ships, standing.routing.market.tolls_kg.tobytes(), standing.appraisal))
    assert ships
    assert copies == [copies[0]] * crew.size
    assert max(team.allgather(crew.size)) == min(crew_ranks, team.size)


def test_housemates_build_the_graph_that_one_rank_builds(team):
    field = team.from_leader(small_field)
    with housemates(team) as mates:
        together, alone = HalfGraph(0, field, mates), HalfGraph(0, field)
        for graph in (together, alone):
            graph.reprice(np.zeros(len(field.rows), np.float32))
        assert np.array_equal(together.half.edges, alone.half.edges)
        assert np.array_equal(together.half.starts, alone.half.starts)


@pytest.mark.parametrize("households", [1, 2])
def test_a_shared_copy_reaches_every_household_once(team, households):
    with housemates(team, team.rank % households) as mates:
        copy = shared_copy(team, mates, np.arange(5.0) if team.leads else None)
        assert copy.tolist() == [0, 1, 2, 3, 4]
        mates.meet()
        copy[mates.rank] = -1
        mates.meet()
        assert (copy == -1).sum() == mates.size


def test_work_shared_out_by_turns_goes_to_fixed_ranks(team):
    team.is_repeatable = True
    assert list(team.share_out(range(10), str)) == list(range(team.rank, 10, team.size))
