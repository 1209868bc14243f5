"""Run under real ranks by `make test`."""

import math
import random
import time
from dataclasses import replace

import numpy as np
import pytest
from toy_ensembles import random_ensembles

from orefleet.hpc.mpi.communicator import Communicator, SharedInputError, world
from orefleet.hpc.mpi.layout import Layout
from orefleet.hpc.mpi.shared_memory import node_group, shared_copy
from orefleet.hpc.run.exchange import exchange
from orefleet.mission.errors import InputError
from orefleet.mission.selection.pool import Pool, PoolSettings

pytestmark = pytest.mark.mpi(min_size=2)


LAYOUTS = {
    "as launched": lambda comm: comm.layout,
    "two nodes by turns": lambda comm: Layout.from_places(rank % 2 for rank in range(comm.size)),
    "a node each": lambda comm: Layout.from_places(range(comm.size)),
    "no windows": lambda comm: replace(comm.layout, has_windows=False),
}


@pytest.fixture(scope="module")
def launched():
    with world() as comm:
        yield comm


@pytest.fixture(params=LAYOUTS)
def comm(launched, request):
    if launched.node_count > 1 and request.param != "as launched":
        pytest.skip("pretend nodes must lie inside a real one")
    return Communicator(launched.mpi, LAYOUTS[request.param](launched))


@pytest.mark.parametrize("count", [0, 1, 500])
def test_each_item_is_worked_on_once(comm, count):
    parts = comm.allgather(comm.share_out(range(count), lambda item: item * item))
    assert sorted(pair for part in parts for pair in part.items()) == [(n, n * n) for n in range(count)]


@pytest.mark.parametrize("busy_rank", [0, 1])
def test_a_busy_rank_holds_up_nobody(comm, busy_rank, tmp_path):
    """The busy rank stays out of MPI until the others have reached the last item."""
    sharers = comm.layout.sharers_of(0)
    if busy_rank == sharers[-1] and len(sharers) < comm.size:
        pytest.skip("the clerk of a few askers answers between its own items")
    finished = comm.broadcast(tmp_path) / "finished"

    def work(item):
        if item == 49:
            finished.touch()
        give_up_s = time.monotonic() + 30
        while comm.rank == busy_rank and not finished.exists() and time.monotonic() < give_up_s:
            time.sleep(0.01)
        time.sleep(0.002)
        return finished.exists()

    parts = comm.allgather(comm.share_out(range(50), work))
    assert sum(map(len, parts)) == 50
    assert list(parts[busy_rank].values()) in ([True], [])


def test_stopping_early_leaves_no_gap_in_the_order(comm):
    done = []
    parts = comm.allgather(comm.share_out(range(100), done.append, go_on=lambda: len(done) < 5))
    assert sorted(index for part in parts for index in part) == list(range(5 * comm.size))


def test_the_clerk_of_many_askers_only_hands_out_work(comm, monkeypatch):
    monkeypatch.setattr("orefleet.hpc.mpi.tickets._MAX_ASKERS_OF_A_WORKING_CLERK", 0)
    counts = comm.allgather(len(comm.share_out(range(40), lambda _: time.sleep(0.002))))
    sharers = comm.layout.sharers_of(0)
    assert sum(counts) == 40
    assert counts[sharers[-1]] == 0 or len(sharers) == comm.size


def test_the_collectives_agree_with_those_of_mpi(comm):
    own = np.random.default_rng(comm.rank).bytes(300_000)  # too large to be sent eagerly
    assert comm.broadcast(own) == comm.mpi.bcast(own)
    assert comm.gather(own) == (comm.mpi.gather(own) or [])
    assert comm.allgather(own) == comm.mpi.allgather(own)
    assert comm.allreduce(own, max) == comm.mpi.allreduce(own, max)


def test_all_ranks_get_the_same_sum_and_keep_their_own_array(comm):
    arrays = [np.random.default_rng(rank).random(1000) for rank in range(comm.size)]
    own = arrays[comm.rank].copy()
    total = comm.sum(own)
    assert total == pytest.approx(np.sum(arrays, axis=0), rel=1e-14)
    assert len(set(comm.mpi.allgather(total.tobytes()))) == 1
    assert np.array_equal(own, arrays[comm.rank])


def test_only_the_best_value_travels(comm):
    for winner in range(comm.size):
        merit = math.nan if comm.rank < winner else 1.0
        before = comm.bytes_between_nodes
        assert comm.best((comm.rank, bytes(100_000)), merit)[0] == winner
        sent = comm.mpi.allgather(comm.bytes_between_nodes - before)
        assert sum(sent) // 100_000 == comm.node_count - 1 + (winner not in comm.layout.nodes[0])


def test_a_waiting_rank_sleeps(comm, monkeypatch):
    naps, sleep = [], time.sleep
    monkeypatch.setattr(time, "sleep", lambda seconds: naps.append(seconds) or sleep(seconds))
    for collective in (comm.broadcast, comm.allgather, comm.sum, lambda value: comm.best(value, 0)):
        comm.mpi.Barrier()
        naps.clear()
        if comm.rank == 1:
            sleep(0.1)
        collective(np.ones(1))
        assert comm.mpi.allreduce(len(naps)) > 0


def test_the_allreduce_merges_copies_node_by_node(comm):
    own = [comm.rank]
    assert comm.allreduce(own, list.__iadd__) == [rank for node in comm.layout.nodes for rank in node]
    assert own == [comm.rank]


def test_an_allreduce_leaves_each_node_once_and_enters_it_once(comm):
    comm.allreduce(bytes(100_000), max)
    sent = comm.mpi.allgather(comm.bytes_between_nodes)
    assert sum(sent) == pytest.approx(2 * (comm.node_count - 1) * 100_000, rel=0.001)
    assert not any(sent[rank] for node in comm.layout.nodes for rank in node[1:])


@pytest.mark.parametrize("max_ranks", [1, 2, 8])
def test_groups_stay_inside_a_node_and_know_their_place(comm, max_ranks):
    with comm.split(max_ranks) as part:
        members = part.allgather(comm.rank)
        assert sorted(part.allreduce([*part.share_out(range(9), str)], list.__add__)) == list(range(9))
    groups = dict(comm.allgather((part.group_index, members)))
    assert len(members) <= max_ranks
    assert set(members) <= set(comm.layout.node_of(comm.rank))
    assert (sorted(groups), groups[0][0]) == (list(range(part.group_count)), 0)
    assert sorted(rank for group in groups.values() for rank in group) == list(range(comm.size))


def test_the_allreduce_gives_every_rank_the_pool_of_a_serial_merge(comm):
    settings = PoolSettings(max_ensembles=40, max_variants=5)
    finds = [random_ensembles(random.Random(seed), 100, asteroids=20) for seed in range(2 * comm.size)]
    pool = Pool(settings)
    for first in (0, comm.size):
        assert len(exchange(comm, pool, finds[first + comm.rank])) == 40
    assert list(pool) == list(Pool(settings, [ensemble for found in finds for ensemble in found]))


def test_bad_input_on_the_leader_reaches_every_rank(comm):
    def read():
        raise InputError("a.txt, line 3: no")

    with pytest.raises(SharedInputError, match="line 3: no"):
        comm.from_leader(read)


@pytest.mark.parametrize("households", [1, 2])
def test_a_shared_copy_reaches_every_household_once(comm, households):
    with node_group(comm, comm.rank % households) as node:
        copy = shared_copy(comm, node, np.arange(5.0) if comm.leads else None)
        assert copy.tolist() == [0, 1, 2, 3, 4]
        node.barrier()
        copy[node.rank] = -1
        node.barrier()
        assert (copy == -1).sum() == node.size


def test_no_rank_sends_a_large_shared_copy_twice(comm):
    table = np.random.default_rng(0).random(150_001)  # of several segments
    with node_group(comm) as node:
        assert np.array_equal(shared_copy(comm, node, table if comm.leads else None), table)
    sent = [each // table.nbytes for each in comm.mpi.allgather(comm.bytes_between_nodes)]
    assert (sum(sent), max(sent)) == (comm.node_count - 1, comm.node_count > 1)


def test_work_shared_out_by_turns_goes_to_fixed_ranks(comm):
    comm.is_repeatable = True
    assert list(comm.share_out(range(10), str)) == list(range(comm.rank, 10, comm.size))
