"""The fleet as a flow of fractional ships, which finds the asteroids that are worth searching among.

With an entropy term the relaxation is smooth and convex, and its multipliers are found by Sinkhorn's scaling
with momentum. A growing reward for asteroids that are much in use then condenses the flow onto few of them.
Each level passes its busiest asteroids to the next, which has a finer graph.
"""

import math
from collections.abc import Callable
from dataclasses import dataclass, replace
from statistics import fmean

import numpy as np

from ...kernels.arrays import Floats, Ints
from ...kernels.sides import COLLECT, DEPLOY
from ..problem.mining import mined_kg
from ..problem.rules import Rules
from ..problem.scales import usual_hop_days, usual_ships, window_days
from .candidates import Candidates
from .half_flow import HalfFlow, MeanRoute, listed_hops
from .hop_graphs import Nodes
from .parameters import Level, Parameters
from .processes import Meter, Processes, Relaxers
from .route_model import ReferenceShip
from .sizing import Forecast, Sizing

CAPACITY, BALANCE, USE, UNKNOWNS = range(4)

_GAIN, _MOMENTUM = 0.16, 0.7  # a route of n visits answers n times as strongly as one asteroid does
_MAX_LOG_ERROR = 2.0
_LENGTH_GAIN, _MAX_LENGTH_ERROR = 3.0, 0.1  # the length of routes answers weakly
_NO_USE, _LITTLE_USE, _USE_MEMORY = 1e-7, 0.01, 0.85
_MIN_SHIPS_ON_A_HOP = 1e-6
_PRICE_GAIN = 2.0  # on the spare propellant, as a share of the launch mass
_DAMPING = 16.0
_MIN_FITS = 4  # of a level, however little time is left
_VISIT_GAIN_KG = 24.0  # on the logarithm of the visits over the miners allowed
_FLEET_SIZES, _TIME_SHARES = (5, 25), (0.45, 0.22)  # a small fleet soon cools, and does better to rank more


@dataclass(frozen=True, eq=False)
class Relaxed:
    """What the levels so far have found."""

    rows: Ints  # of the catalogue; after the first level, the busiest first
    unknowns: Floats  # [CAPACITY or BALANCE multiplier in kg, or the logarithm of the USE; asteroid]
    reference: ReferenceShip
    ships: int  # 0 if a half has no route
    levels: int = 0  # that have been solved

    @classmethod
    def untouched(cls, rows: Ints, rules: Rules, parameters: Parameters) -> "Relaxed":
        reference = ReferenceShip.guess(rules)
        return cls(
            rows,
            np.zeros((UNKNOWNS, len(rows))),
            reference,
            _ships(reference.cargo_kg, reference, len(rows), Sizing(rules, parameters.sizing)),
        )

    def for_ships(self, ships: int, min_asteroids: int) -> "Relaxed":
        """A smaller fleet keeps the busiest asteroids."""
        count = max(len(self.rows) * ships // self.ships, min_asteroids)
        return replace(self, rows=self.rows[:count], unknowns=self.unknowns[:, :count], ships=ships)


def affordable_asteroids(seconds: float, processes: int, rules: Rules, parameters: Parameters) -> int:
    """How many the first level may have, in a search of this length."""
    solving_s, building_s = parameters.costs.relaxing_s
    asteroid_s = (
        (solving_s / min(processes, 2) + building_s / processes) * window_days(rules) / usual_hop_days(rules)
    )
    share = np.interp(usual_ships(rules), _FLEET_SIZES, _TIME_SHARES)
    return max(round(share * seconds / asteroid_s), parameters.relaxation.min_asteroids)


def multipliers_kg(unknowns: Floats, condensation_kg: float = 0.0) -> Floats:
    """What a visit pays, as [side, asteroid]."""
    shared_kg = (unknowns[CAPACITY] - condensation_kg * unknowns[USE]) / 2
    return shared_kg + np.outer([1, -1], unknowns[BALANCE])


class Scaling:
    """Sinkhorn's iteration for d = c ≤ 1 at each asteroid, on processes that hold a half each or both."""

    def __init__(self, halves: dict[int, HalfFlow], unknowns: Floats, holders: Processes) -> None:
        self.halves, self.unknowns, self._holders = halves, unknowns.copy(), holders
        self._speeds_kg = np.zeros_like(unknowns[:USE])

    def spread(self, ships: int, condensation_kg: float) -> tuple[Floats, float]:
        """The visits as [side, asteroid]; and the sum of the halves' T ln Z, which is NaN if it fails."""
        paid_kg = multipliers_kg(self.unknowns, condensation_kg)
        own = [half.spread(paid_kg[side]) for side, half in self.halves.items()]
        visits, values_kg = zip(
            *(each for part in self._holders.allgather(own) for each in part), strict=True
        )
        return ships * np.array(visits), sum(values_kg)

    def step(self, visits: Floats, temperature_kg: float) -> None:
        logs, speeds_kg = np.log(visits + _NO_USE), self._speeds_kg
        errors = np.clip(
            [logs.sum(axis=0), (logs[DEPLOY] - logs[COLLECT]) / 2], -_MAX_LOG_ERROR, _MAX_LOG_ERROR
        )
        length_error = math.log(visits[DEPLOY].sum() / visits[COLLECT].sum()) / 2
        errors[BALANCE] += _LENGTH_GAIN * np.clip(length_error, -_MAX_LENGTH_ERROR, _MAX_LENGTH_ERROR)
        speeds_kg *= _MOMENTUM * (speeds_kg * errors > 0)  # an overshoot restarts the momentum
        speeds_kg += _GAIN * temperature_kg * errors
        self.unknowns[:USE] += speeds_kg
        speeds_kg[CAPACITY] *= self.unknowns[CAPACITY] > 0
        self.unknowns[CAPACITY] = np.maximum(self.unknowns[CAPACITY], 0)
        use = np.log(np.minimum(np.sqrt(visits.prod(axis=0)), 1) + _LITTLE_USE)
        self.unknowns[USE] = use + _USE_MEMORY * (self.unknowns[USE] - use)

    def mean_routes(self, reference: ReferenceShip) -> list[MeanRoute]:
        own = [half.mean_route(reference) for half in self.halves.values()]
        return [route for part in self._holders.allgather(own) for route in part]


def relax(
    relaxed: Relaxed,
    whole: Candidates,
    parameters: Parameters,
    relaxers: Relaxers,
    meter: Meter,
    left_s: float,
    cut_off_s: float,
) -> Relaxed:
    """Solves the next level, in haste if little time is left. The first process gets the result.

    At `cut_off_s`, on the meter's clock, it gives the level up.
    """

    def go_on() -> bool:
        return meter.elapsed_s() < cut_off_s

    own = parameters.relaxation
    level, rules, reference, ships = own.levels[relaxed.levels], whole.rules, relaxed.reference, relaxed.ships
    order, start_s = np.argsort(relaxed.rows), meter.elapsed_s()
    candidates = replace(whole, rows=relaxed.rows[order])
    halves = {
        side: _half_flow(side, candidates, level, reference, parameters, relaxers, meter, go_on)
        for side in relaxers.sides
    }
    if relaxers.holders is None:
        return relaxed
    held = {side: half for side, half in halves.items() if half}
    scaling = Scaling(held, relaxed.unknowns[:, order], relaxers.holders)
    (first_kg, last_kg), asteroids, fits, share = level.temperatures_kg, len(order), 0, 0.0
    surplus, overshoots = 0.0, 0
    while share < 1:
        if not all(relaxers.holders.allgather(go_on())):
            return relaxed
        temperature_kg, condensed = first_kg * (last_kg / first_kg) ** share, share * level.condensation_share
        for half in held.values():
            if fits > 1:
                half.prune(_MIN_SHIPS_ON_A_HOP / ships)
            half.weigh(reference, temperature_kg)
        for _ in range(own.iterations_per_fit):
            visits, value_kg = scaling.spread(ships, condensed * own.condensation_kg)
            if not math.isfinite(value_kg):  # no route at all
                return replace(relaxed, ships=0, levels=len(own.levels))
            scaling.step(visits, temperature_kg)
        routes = scaling.mean_routes(reference)
        surplus, last_surplus = fmean(each.visits for each in routes) - reference.visits, surplus
        # Steps shrink with each overshoot (Kesten's rule), and as the flow condenses and grows sensitive.
        # An oscillation would do lasting harm, since the hops that a short swing leaves unused are pruned.
        overshoots += surplus * last_surplus < 0
        step = 1 / (1 + max(overshoots, _DAMPING * condensed))
        reference, fits = _fitted(reference, routes, step, rules), fits + 1
        ships = _ships(reference.cargo_kg, reference, asteroids, Sizing(rules, parameters.sizing))
        spent = relaxers.holders.broadcast(
            (meter.elapsed_s() - start_s) / (own.max_time_share * max(left_s, 1e-3))
        )
        share = max(fits / level.fits, min(spent, fits / _MIN_FITS))
    count = max(
        level.kept_share * asteroids, level.min_kept_per_visit * ships * reference.visits, own.min_kept
    )
    kept = np.argsort(-scaling.unknowns[USE], kind="stable")[: round(count)]
    return Relaxed(candidates.rows[kept], scaling.unknowns[:, kept], reference, ships, relaxed.levels + 1)


def _half_flow(
    side: int,
    candidates: Candidates,
    level: Level,
    reference: ReferenceShip,
    parameters: Parameters,
    relaxers: Relaxers,
    meter: Meter,
    go_on: Callable[[], bool],
) -> HalfFlow | None:
    nodes, builders = Nodes(side, candidates, level.mesh, reference, parameters), relaxers.builders
    if relaxers.holders is None and builders.size == 1:
        return None
    hop_lists = builders.gather(
        listed_hops(nodes, nodes.spans()[builders.rank :: builders.size], level.max_hops, go_on)
    )
    meter.charge(nodes.linking_s / builders.size)
    return HalfFlow(nodes, hop_lists, meter) if hop_lists and go_on() else None


def _fitted(reference: ReferenceShip, routes: list[MeanRoute], step: float, rules: Rules) -> ReferenceShip:
    """Moves the reference ship towards the flow's mean, and the price to where no propellant is spare."""
    mass_kg, later_visits, later_burn, last_mass_kg, visits, day = map(np.array, zip(*routes, strict=True))
    link_burn = later_burn[:, 0].mean() / visits.mean()  # it is about one more hop
    spare_kg = last_mass_kg[DEPLOY] * math.exp(-link_burn) - last_mass_kg[COLLECT]
    cargo_kg = float(mined_kg(visits.mean() * (day[COLLECT] - day[DEPLOY]), rules))
    excess_visits = math.log(visits.mean() / rules.max_miners)
    return replace(
        reference.balanced(step * spare_kg, _PRICE_GAIN, rules),
        mass_kg=reference.mass_kg + step / 2 * (mass_kg - reference.mass_kg),
        later_visits=reference.later_visits + step * (later_visits - reference.later_visits),
        later_burn=reference.later_burn + step * (later_burn - reference.later_burn),
        cargo_kg=reference.cargo_kg + step / 2 * (cargo_kg - reference.cargo_kg),
        deploy_day=reference.deploy_day + step * (float(day[DEPLOY]) - reference.deploy_day),
        visit_price_kg=max(reference.visit_price_kg + step * _VISIT_GAIN_KG * excess_visits, 0.0),
    )


def _ships(mean_kg: float, reference: ReferenceShip, asteroids: int, sizing: Sizing) -> int:
    """Fractional ships leave nothing to chance."""
    ships = max(int(sizing.rules.allowed_ships(mean_kg)), 1)
    return sizing.size(Forecast(ships, mean_kg, 0.0), 0.0, sizing.room(asteroids, reference.visits))
