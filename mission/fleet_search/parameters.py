"""The hand-set numbers that steer the fleet search. They are no config keys, and may change in any release.

A benchmark can set any of them, and run.h5 records them. Values in kg are on the scale of
`route_model.value_per_kg`. The numerical safeguards of a method stay in its module.
"""

import ast
from dataclasses import dataclass, is_dataclass, replace
from typing import Any

from ...kernels.fleet_search.hop_graph import DURATION_BLOCK, DURATIONS


@dataclass(frozen=True)
class Mesh:
    """How fine a hop graph is."""

    ticks_per_hop: float  # of a usual duration
    neighbours: int  # tried for each node
    durations: int  # kept of each hop
    tried_durations: int = DURATION_BLOCK
    span_ticks: int = 3  # for which the neighbours stay the same


@dataclass(frozen=True)
class Level:
    """One solve of the relaxation."""

    mesh: Mesh
    max_hops: int  # from a node
    fits: int  # of the reference ship, with a few iterations before each
    temperatures_kg: tuple[float, float]  # first and last
    condensation_share: float  # that is reached at its end
    kept_share: float  # of its asteroids, for the next level
    min_kept_per_visit: float


@dataclass(frozen=True)
class RelaxationParameters:
    levels: tuple[Level, ...] = (
        Level(Mesh(3.75, 12, 1), 5, 6, (5.0, 3.0), 0.0, 0.3, 6.0),
        Level(Mesh(5.0, 16, 1), 8, 6, (3.0, 2.0), 0.0, 0.35, 3.5),
        Level(Mesh(7.5, 20, 2), 14, 50, (2.0, 1.5), 1.0, 0.0, 3.0),
    )
    iterations_per_fit: int = 8
    condensation_kg: float = 3.3  # for an asteroid that is e times as much in use
    min_asteroids: int = 1500  # that the first level starts with
    min_kept: int = 400  # by any level
    max_time_share: float = 0.16  # of the time left, for one level


@dataclass(frozen=True)
class RouteParameters:
    """What a route is taken to be worth, and how widely its rivals are sought."""

    price_share: float = 0.62  # of the relaxation's price, for a ship's spare propellant
    mass_elasticity: float = 0.38  # by how many percent a burn grows for a percent more mass
    stiffness: float = 0.15  # of the price of a deep deficit

    mesh: Mesh = Mesh(7.5, 20, 3, DURATIONS)
    earth_legs: int = 1500  # that a beam search may start from
    slack_kg: float = 65.0
    timing_kg: float = 2.4
    beam_width: int = 17
    margin_kg: float = 20.0
    cost_share: float = 0.75  # see `assignment.Breadth`
    reach_rad: float = 0.55


@dataclass(frozen=True)
class CoolingParameters:
    """A cooling's *progress* runs from 0 to 1. Its *depth* is its length over that of the shortest."""

    asteroids_per_visit: float = 1.7  # that it starts with
    narrowing_progress: float = 0.55  # at which the graphs lose their least used asteroids
    last_asteroids_per_visit: float = 1.3
    min_asteroids: int = 105
    min_narrowing_s: float = 35.0  # left, at one process's speed, for narrower graphs to pay

    noise_kg: float = 5.6
    noise_power: float = -0.1  # of the depth: a long cooling needs less stirring, and ends lower without it
    step_kg: float = 2.6  # of a multiplier, in a round
    step_power: float = -0.5  # of the depth
    sweeps: int = 10  # after each renewal of lattices
    renewals_per_round: int = 4  # in a round, every lattice is renewed about once
    repricing_kg: float = 13.0  # that the multipliers may have moved, before the values ahead follow
    closing_progress: float = 0.91  # from which the noise fades

    unpaired_share: float = 0.25  # of the visits, at its start
    unpaired_power: float = 1.45  # of the progress left
    penalty_gain: float = 12.0  # on its logarithm, over the progress
    max_penalty_kg: float = 24.0  # any higher, and the last unpaired visits freeze instead of meeting
    pairing_kg: float = 3.5  # what the ore still falls by the end, for each visit that is unpaired now
    skipping_kg: float = 60.0  # what such a visit costs when there is no time left to cool it away

    slices: int = 8  # if they are neither too short nor too long
    min_slice_s: float = 0.8
    sampled_ships: int = 100  # that are refined on exact legs meanwhile
    sampling_progress: float = 0.3  # from which they are
    sampling_share: float = 0.1  # of a slice, at most

    max_island_size: int = 4  # three processes make lattices as fast as the first sweeps
    ships_per_process: int = 8  # of an island, so that each has a few lattices to make at a time
    speed_power: float = 0.8  # of an island's size
    ample_depth: float = 22.0  # beyond it, a cooling gains less from speed than from more copies


@dataclass(frozen=True)
class ScheduleParameters:
    cooling_s_per_ship: float = 0.18  # on one process, at a depth of 1; much less leaves visits unpaired
    min_cooling_s: float = 1.5
    last_chance_s: float = 0.5  # the least, for one that takes all the time left
    growth: float = 5.0  # of a cooling's length, from one to the next
    max_cooling_s: float = 0.008  # times the cube of the ships: a small fleet gains more from many coolings
    bound_s_per_ship: float = 0.7  # a shorter cooling has better use for the time of a dual bound

    reheat_progress: float = 0.8  # that a fleet is taken back to; any further, and it loses its gains
    reheat_share: float = 0.01  # of the whole time, for one
    reheats: int = 3  # that time is kept for, after the last cooling
    max_reheats_share: float = 0.15  # of the whole time, for those and their flights


@dataclass(frozen=True)
class SizingParameters:
    """How a fleet's mean ore behaves, in shares of itself. They are measurements, and none is a margin."""

    crowding: float = 0.09  # that it loses in a fleet that is e times as large
    resizing_loss: float = 0.003  # if the size of a cold fleet changes
    scatter: float = 0.025  # between coolings, times the root of the number of ships
    shortfall: float = 0.039  # of a cooling of depth 1
    flow_depth: float = 20.0  # of the cooling whose ships bring as much as the relaxation's fractional ones

    max_occupancy: float = 0.62  # of the candidates; a fleet that needs more is slow to pair its visits
    min_flight_chance: float = 0.1  # of a better result, for a fleet to be flown


@dataclass(frozen=True)
class CostModel:
    """Nominal seconds of one core. They move the clock under a work limit, and size the work under any."""

    ranking_s: tuple[float, float] = (2e-6, 7e-6)  # an asteroid: on every process, and shared out
    relaxing_s: tuple[float, float] = (2.7e-5, 2.2e-5)  # an asteroid for a hop's time: solving, and building
    linking_s: float = 2.7e-7  # a node of a graph to one neighbour
    flow_hop_s: float = 1.5e-8  # a hop of the relaxation, in one pass
    sorting_hop_s: float = 6e-8
    repricing_node_s: float = 1.3e-7
    beam_stop_s: float = 1e-6
    sending_route_s: float = 1.5e-5
    sweep_arc_s: float = 7e-9
    sweep_turn_s: float = 1.5e-6
    call_s: float = 3e-4  # of a kernel, with the Python around it
    refining_ship_s: float = 0.055
    publishing_ship_s: float = 0.03  # to fly and verify a refined one
    writing_ship_s: float = 0.01
    saving_s: float = 0.5  # the run's other files, at its end
    flying_ship_s: float = 0.15  # from a cooled fleet to a published one


@dataclass(frozen=True)
class Parameters:
    relaxation: RelaxationParameters = RelaxationParameters()
    routes: RouteParameters = RouteParameters()
    cooling: CoolingParameters = CoolingParameters()
    schedule: ScheduleParameters = ScheduleParameters()
    sizing: SizingParameters = SizingParameters()
    costs: CostModel = CostModel()

    def changed(self, changes: str) -> "Parameters":
        """With changes such as "cooling.noise_kg=5 relaxation.levels.2.mesh.neighbours=24"."""
        parameters = self
        for name, _, text in (change.partition("=") for change in changes.split()):
            parameters = _with_value(parameters, name.split("."), ast.literal_eval(text))
        return parameters


def _with_value(group: Any, path: list[str], value: object) -> Any:
    if not path:
        return value
    if is_dataclass(group) and not isinstance(group, type):
        return replace(group, **{path[0]: _with_value(getattr(group, path[0]), path[1:], value)})
    index = int(path[0])
    return (*group[:index], _with_value(group[index], path[1:], value), *group[index + 1 :])
