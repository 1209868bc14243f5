"""The fleet search under real ranks; run by `make test`."""

from dataclasses import replace

import numpy as np
import pytest
from small_candidates import cooled, planned_ships, relaxed, small_candidates

from orefleet.hpc.mpi.communicator import Communicator, world
from orefleet.hpc.mpi.layout import Layout
from orefleet.hpc.run.islands import search_team
from orefleet.kernels.fleet_search.hop_graph import AHEAD
from orefleet.mission.databases.screen import DatabaseSettings
from orefleet.mission.fleet_search.hop_graphs import HopGraph
from orefleet.mission.fleet_search.islands import Islands
from orefleet.mission.fleet_search.parameters import Parameters, RelaxationParameters
from orefleet.mission.fleet_search.processes import ALONE, Team
from orefleet.mission.fleet_search.ranking import promising_order
from orefleet.mission.fleet_search.route_model import ReferenceShip
from orefleet.mission.fleet_search.solver import FleetSolver
from orefleet.mission.fleet_search.state import SearchState

pytestmark = pytest.mark.mpi(min_size=2)


@pytest.fixture
def comm():
    with world() as comm:
        yield comm


@pytest.mark.parametrize("island_ranks", [1, 2, 8])
def test_an_island_finds_the_relaxation_that_one_rank_finds(comm, island_ranks):
    candidates = comm.from_leader(small_candidates)
    candidates = replace(candidates, rows=candidates.rows[:300])
    parameters = Parameters(RelaxationParameters(levels=RelaxationParameters.levels[:1]))
    with search_team(comm, island_ranks, 4) as team:
        together = FleetSolver(candidates, parameters, team).relax()
    alone = comm.from_leader(FleetSolver(candidates, parameters).relax)
    assert together.levels == 1
    assert together.reference.cargo_kg == pytest.approx(alone.reference.cargo_kg, rel=1e-4)
    by_row = [each.unknowns[:, np.argsort(each.rows)] for each in (together, alone)]
    assert by_row[0] == pytest.approx(by_row[1], abs=0.05)


def test_a_population_ends_with_one_fleet_and_sends_little_between_nodes(comm):
    candidates, start = comm.from_leader(lambda: (small_candidates(), relaxed(small_candidates())))
    nodes = Communicator(comm.mpi, Layout.from_places(list(range(comm.size))))
    solver = cooled(candidates, work_s=0.6, team=Team(nodes), state=SearchState(start))
    state = solver.state
    fleets = comm.allgather((planned_ships(solver), state.finished.mass_kg, state.evidence.ships))
    assert fleets == [fleets[0]] * comm.size
    assert len(fleets[0][0]) == 6
    assert state.evidence.ships >= comm.size  # every rank's samples are pooled
    assert 0 < nodes.bytes_between_nodes < 1e6


def test_the_longer_a_cooling_the_smaller_its_islands(comm):
    with search_team(comm, 4, 4) as team:
        islands = Islands(team, Parameters())
        chosen = [islands.within(islands.size_and_depth(seconds, ships=58)[0]) for seconds in (30, 200, 400)]
    assert chosen == [*team.islands, ALONE]


def test_copies_that_cool_on_one_rank_each_end_as_one_fleet(comm):
    parameters = Parameters().changed("cooling.ample_depth=0")
    candidates, start = comm.from_leader(lambda: (small_candidates(), relaxed(small_candidates())))
    with search_team(comm, 4, 4) as team:
        together = cooled(candidates, work_s=0.6, state=SearchState(start), parameters=parameters, team=team)
    fleets = comm.allgather(planned_ships(together))
    assert fleets == [fleets[0]] * comm.size
    assert len(fleets[0]) == 6


def test_an_island_builds_the_graph_and_the_ranking_that_one_rank_does(comm):
    candidates = comm.from_leader(small_candidates)
    part, reference = candidates.part(np.arange(60)), ReferenceShip.guess(candidates.rules)
    shared, own = (HopGraph(0, part, reference, Parameters(), each).half.edges for each in (comm, ALONE))
    assert np.array_equal(shared[:, :, :AHEAD], own[:, :, :AHEAD])
    inputs = candidates.catalogue, candidates.rules, DatabaseSettings()
    assert np.array_equal(promising_order(*inputs, comm), promising_order(*inputs))


@pytest.mark.parametrize("island_ranks", [2, 8])
def test_islands_cool_a_better_fleet_than_one_rank_with_the_same_work_each(comm, island_ranks):
    candidates, start = comm.from_leader(lambda: (small_candidates(), relaxed(small_candidates(), 14)))

    def mean_kg(team):
        coolings = (
            cooled(candidates, 14, seed, 0.15, SearchState(start), team=team).state for seed in range(3)
        )
        return np.mean([state.finished.mass_kg for state in coolings])

    with search_team(comm, island_ranks, island_ranks) as team:
        together_kg = comm.allgather(mean_kg(team))
    assert together_kg == [together_kg[0]] * comm.size
    assert together_kg[0] > comm.from_leader(lambda: mean_kg(Team()))
