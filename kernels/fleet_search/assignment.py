"""How routes compete for asteroids: an augmented Lagrangian, minimised one route at a time.

With d and c the numbers of routes that deploy on and collect from an asteroid, a fleet is legal when each
(d, c) is (0, 0) or (1, 1). Routes may break that for a penalty on each visit by which (d, c) is off. Each
visit pays its half's multiplier. The two combine the multipliers of d = c and of (d + c) / 2 ≤ 1.
"""

from typing import Any, NamedTuple

import numpy as np

from ..arrays import Flags, Ints, Singles, SmallInts
from ..jit import hot_kernel, inline_kernel
from ..sides import COLLECT, DEPLOY
from .beam import Beam, Half, grow_tree
from .lattice import MAX_ASTEROIDS, Trellis, best_route, cut_lattice
from .route import Earnings, Terms, ending_kg, total_route

_F: Any = np.float32
_U: Any = np.uint64  # an unsigned index spares the check for a negative one

_MAX_COUNTED = 3  # a crowd moves the multiplier no faster than this many visitors do
_CARGO_RANGE = (_F(0.6), _F(1.3))


class Assignment(NamedTuple):
    routes: Any  # [side, ship, stop]
    ends: Any  # [side, ship]
    visitors: SmallInts  # [side, asteroid]
    multipliers_kg: Singles  # [side, asteroid]
    traffic: Singles  # [side, asteroid]: the visitors, summed over the sweeps
    deploy_day: Singles  # by asteroid

    def visited(self) -> Flags:
        """Which places of `routes` hold a stop."""
        return np.arange(self.routes.shape[2]) < self.ends["visits"][..., None]


class StepParameters(NamedTuple):
    penalty_kg: float  # for each visit too many or too few
    step_kg: float  # of a multiplier, in a sweep
    noise_kg: float  # the spread of the noise on each asteroid's prize
    is_linked: bool  # whether a route must suit its partner


class Breadth(NamedTuple):
    """Of a lattice, and of the beam search that it is cut from."""

    penalty_kg: float
    margin_kg: float
    slack_kg: float
    timing_kg: float
    reach_rad: float  # in longitude, of a rival's first asteroid from the route's
    cost_share: float  # of the costs that steer the beam, at which the lattice values its arcs
    reference_cargo_kg: float
    is_linked: bool


class SweepMemory(NamedTuple):
    lattices: Any  # [side, ship]
    arcs: Any  # [side, ship, arc]
    trellis: Trellis
    trial: Any  # a route
    ends: Any  # two: the trial's, and one with no visits
    prize_kg: Singles  # by asteroid
    noise: Singles  # standard normal; each turn takes a stretch
    state: Any  # of the generator that places those stretches


@hot_kernel
def _enter(assignment: Assignment, side: int, ship: int, change: int) -> None:
    for index in range(assignment.ends[side, ship].visits):
        stop = assignment.routes[side, ship, index]
        assignment.visitors[side, stop.asteroid] += change
        if side == DEPLOY:
            assignment.deploy_day[stop.asteroid] = stop.day


@hot_kernel
def settle_assignment(assignment: Assignment, step_kg: float) -> int:
    """Counts the visitors afresh, and takes a subgradient step. Returns the unpaired visits."""
    visitors, multipliers_kg = assignment.visitors, assignment.multipliers_kg
    for side in (DEPLOY, COLLECT):
        for asteroid in range(visitors.shape[1]):
            visitors[side, asteroid] = 0
        for ship in range(assignment.ends.shape[1]):
            _enter(assignment, side, ship, 1)
    unpaired = 0
    for asteroid in range(visitors.shape[1]):
        deploys, collects = visitors[DEPLOY, asteroid], visitors[COLLECT, asteroid]
        unpaired += min(deploys + collects, abs(deploys - 1) + abs(collects - 1))
        assignment.traffic[DEPLOY, asteroid] += _F(deploys) * (step_kg > 0)
        assignment.traffic[COLLECT, asteroid] += _F(collects) * (step_kg > 0)
        deploying_kg = multipliers_kg[DEPLOY, asteroid] + step_kg * _F(min(deploys, _MAX_COUNTED) - 1)
        collecting_kg = multipliers_kg[COLLECT, asteroid] + step_kg * _F(min(collects, _MAX_COUNTED) - 1)
        below_zero_kg = _F(0.5) * min(deploying_kg + collecting_kg, _F(0))
        multipliers_kg[DEPLOY, asteroid] = deploying_kg - below_zero_kg
        multipliers_kg[COLLECT, asteroid] = collecting_kg - below_zero_kg
    return unpaired


@inline_kernel
def _draw(work: SweepMemory, bound: int) -> int:
    """Knuth's MMIX generator."""
    work.state[0] = work.state[0] * _U(6364136223846793005) + _U(1442695040888963407)
    return int((work.state[0] >> _U(32)) * _U(bound) >> _U(32))


@inline_kernel
def _prize_kg(assignment: Assignment, side: int, asteroid: int, penalty_kg: float) -> float:
    """For a route that is not counted among the visitors."""
    visitors, asteroid = assignment.visitors, _U(asteroid)
    wanted = (visitors[side, asteroid] == 0) & (visitors[1 - side, asteroid] > 0)
    return (penalty_kg if wanted else -penalty_kg) - assignment.multipliers_kg[side, asteroid]


@hot_kernel
def renew_lattices(
    ships: Ints,
    breadth: Breadth,
    assignment: Assignment,
    half: Half,
    terms: Terms,
    worth: Singles,
    beam: Beam,
    work: SweepMemory,
) -> int:
    """Gives these ships' routes of one half new lattices. Returns the stops tried, as a measure of work."""
    side, prize_kg, tried = half.side, work.prize_kg, 0
    reference_cargo_kg = breadth.reference_cargo_kg
    earnings = Earnings(worth, half.profile, prize_kg, assignment.deploy_day)
    for ship in ships:
        route, end = assignment.routes[side, ship], assignment.ends[side, ship]
        _enter(assignment, side, ship, -1)
        for asteroid in range(len(prize_kg)):
            prize_kg[asteroid] = _prize_kg(assignment, side, asteroid, breadth.penalty_kg)
            beam.guide_kg[asteroid] = 0
        _enter(assignment, side, ship, 1)
        # The value ahead takes every visit for penalised, but those of this route mostly are not.
        relief_kg = _F(0)
        for index in range(end.visits - 1, -1, -1):
            asteroid = route[index].asteroid
            beam.guide_kg[asteroid] = relief_kg
            relief_kg += prize_kg[asteroid] + assignment.multipliers_kg[side, asteroid] + breadth.penalty_kg

        cargo_kg = route[end.visits - 1].load_kg if end.visits else reference_cargo_kg
        end.cargo_kg = min(
            max(cargo_kg, _CARGO_RANGE[0] * reference_cargo_kg), _CARGO_RANGE[1] * reference_cargo_kg
        )
        partner = assignment.ends[1 - side, ship] if breadth.is_linked else work.ends[1]
        stops, arcs = grow_tree(
            route,
            end,
            partner,
            breadth.margin_kg,
            breadth.reach_rad,
            breadth.cost_share,
            half,
            terms,
            earnings,
            beam,
        )
        lattice, own_arcs = work.lattices[side, ship], work.arcs[side, ship]
        cut_lattice(
            beam, stops, arcs, prize_kg, breadth.slack_kg, breadth.timing_kg, lattice, own_arcs, work.trellis
        )
        tried += stops
    return tried


@inline_kernel
def _take_turn(
    ship: int,
    step: StepParameters,
    assignment: Assignment,
    half: Half,
    terms: Terms,
    worth: Singles,
    work: SweepMemory,
) -> None:
    """Takes the best route of the lattice, if it is better at its own masses."""
    side, trial, prize_kg = half.side, work.trial, work.prize_kg
    route, end, lattice = (
        assignment.routes[side, ship],
        assignment.ends[side, ship],
        work.lattices[side, ship],
    )
    _enter(assignment, side, ship, -1)
    for index in range(end.visits):
        prize_kg[route[index].asteroid] = _prize_kg(assignment, side, route[index].asteroid, step.penalty_kg)
    shift = _U(_draw(work, len(work.noise) - MAX_ASTEROIDS))
    for slot in range(lattice.asteroid_count):
        asteroid = _U(lattice.asteroids[slot])
        noise_kg = step.noise_kg * work.noise[shift + _U(slot)]
        prize_kg[asteroid] = _prize_kg(assignment, side, asteroid, step.penalty_kg) + noise_kg
        work.trellis.prizes_kg[slot] = prize_kg[asteroid]
    visits = best_route(lattice, work.arcs[side, ship], half.days, work.trellis, trial)
    differs, is_better = visits != end.visits, False
    for index in range(visits):
        differs |= (trial[index].asteroid != route[index].asteroid) | (trial[index].tick != route[index].tick)
    if visits and differs:
        earnings = Earnings(worth, half.profile, prize_kg, assignment.deploy_day)
        partner, trial_end = assignment.ends[1 - side, ship] if step.is_linked else work.ends[1], work.ends[0]
        trial_end.cargo_kg = end.cargo_kg
        total_route(trial, visits, end.cargo_kg, side, half.engine, terms, earnings)
        gain_kg = ending_kg(trial[visits - 1], trial_end, partner, side, terms)
        if end.visits:
            total_route(route, end.visits, end.cargo_kg, side, half.engine, terms, earnings)
            gain_kg -= ending_kg(route[end.visits - 1], end, partner, side, terms)
        is_better = gain_kg > 0 or not end.visits
    if is_better:
        for index in range(visits):
            route[index] = trial[index]
        assignment.ends[side, ship] = work.ends[0]
    _enter(assignment, side, ship, 1)


@hot_kernel
def sweep(
    sweeps: int,
    first: int,
    last: int,
    step: StepParameters,
    assignment: Assignment,
    halves: tuple[Half, Half],
    terms: Terms,
    worth: Singles,
    work: SweepMemory,
) -> int:
    """Gives each route of this range of ships that many turns. Returns the unpaired visits."""
    unpaired = 0
    for _ in range(sweeps):
        for side in range(2):
            half = halves[side]
            for ship in range(first, last):
                _take_turn(ship, step, assignment, half, terms, worth, work)
        unpaired = settle_assignment(assignment, step.step_kg)
    return unpaired
