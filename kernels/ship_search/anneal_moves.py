"""The annealer's moves. Each edits a route's order or days, and leaves the timing of new hops to `schedule`.

A move acts at one visit of one half, and returns False if it does not apply there.
"""

from ..jit import hot_kernel, inline_kernel
from .anneal_route import (
    MAX_ASTEROIDS,
    NEIGHBOUR_EPOCHS,
    NEIGHBOURS,
    SHORTEST_HOP_DAYS,
    UNTIMED,
    Record,
    Records,
    mission_day,
    position_of,
    state_at,
)
from .random import Stream, random_below, random_fraction

_LARGEST_SHIFT_DAYS = 40.0
_PLACES_TRIED = 3


@inline_kernel
def _set_days(route: Record, half: int, visit: int, days: float) -> None:
    if visit < MAX_ASTEROIDS:
        route.days[half, visit] = days
        route.first_change[half] = min(route.first_change[half], visit)


@hot_kernel
def _put(route: Record, half: int, visit: int, asteroid: int) -> None:
    route.asteroid[half, visit] = asteroid
    _set_days(route, half, visit, UNTIMED)
    _set_days(route, half, visit + 1, UNTIMED)


@hot_kernel
def _carry(route: Record, half: int, source: int, target: int) -> None:
    """Moves a visit to another place in its half. The hops between the two places keep their days."""
    asteroid = int(route.asteroid[half, source])
    way = 1 if target > source else -1
    for visit in range(source, target, way):
        route.asteroid[half, visit] = route.asteroid[half, visit + way]
        route.days[half, visit] = route.days[half, visit + way]
    _set_days(route, half, source if way > 0 else source + 1, UNTIMED)
    _put(route, half, target, asteroid)


@inline_kernel
def _shift_days(stream: Stream) -> float:
    """Mostly small, either way."""
    return _LARGEST_SHIFT_DAYS * (2 * random_fraction(stream) - 1) * random_fraction(stream)


@hot_kernel
def _newcomer(route: Record, half: int, visit: int, region: Records, model: Record, stream: Stream) -> int:
    """A neighbour of this visit or of one next to it, close ones more often; -1 if it is on the route."""
    beside = min(max(visit + random_below(stream, 3) - 1, 0), route.count - 1)
    epoch = int(mission_day(half, route.depth[half, visit], model) / model.mission_days * NEIGHBOUR_EPOCHS)
    rank = random_below(stream, 1 + random_below(stream, NEIGHBOURS))
    neighbours = region[route.asteroid[half, beside]].neighbours
    asteroid = int(neighbours[min(max(epoch, 0), NEIGHBOUR_EPOCHS - 1), rank])
    return asteroid if position_of(route, half, asteroid) < 0 else -1


@hot_kernel
def _close_visit(
    route: Record, half: int, asteroid: int, region: Records, model: Record, stream: Stream
) -> int:
    """Of a few random visits, the one that passes closest to the asteroid."""
    closest, least = 0, 1e30
    for _ in range(_PLACES_TRIED):
        visit = random_below(stream, route.count)
        day = mission_day(half, route.depth[half, visit], model)
        here = state_at(region[route.asteroid[half, visit]], day, model)
        there = state_at(region[asteroid], day, model)
        distance = (here[0] - there[0]) ** 2 + (here[1] - there[1]) ** 2 + (here[2] - there[2]) ** 2
        if distance < least and route.asteroid[half, visit] != asteroid:
            closest, least = visit, distance
    return closest


@inline_kernel
def stretch_hop(route: Record, half: int, visit: int, stream: Stream) -> bool:
    """Changes one hop's duration; the deeper visits move with it."""
    _set_days(route, half, visit, route.days[half, visit] + _shift_days(stream))
    return route.days[half, visit] >= SHORTEST_HOP_DAYS


@inline_kernel
def trade_days(route: Record, half: int, visit: int, stream: Stream) -> bool:
    """Gives one hop's days to another; only the visits between them move."""
    other, days = random_below(stream, route.count), _shift_days(stream)
    _set_days(route, half, visit, route.days[half, visit] + days)
    _set_days(route, half, other, route.days[half, other] - days)
    return other != visit and min(route.days[half, visit], route.days[half, other]) >= SHORTEST_HOP_DAYS


@inline_kernel
def move_crossing(route: Record, stream: Stream) -> bool:
    route.crossing_share = random_fraction(stream)
    return True


@inline_kernel
def reverse_stretch(route: Record, half: int, visit: int, stream: Stream) -> bool:
    other = random_below(stream, route.count)
    first, last = min(visit, other), max(visit, other)
    for step in range((last - first) // 2 + 1):
        early, late = int(route.asteroid[half, first + step]), int(route.asteroid[half, last - step])
        _put(route, half, first + step, late)
        _put(route, half, last - step, early)
    return first < last


@inline_kernel
def swap_visits(route: Record, half: int, visit: int, region: Records, model: Record, stream: Stream) -> bool:
    asteroid = int(route.asteroid[half, visit])
    other = _close_visit(route, half, asteroid, region, model, stream)
    _put(route, half, visit, int(route.asteroid[half, other]))
    _put(route, half, other, asteroid)
    return other != visit


@hot_kernel
def move_visit(route: Record, half: int, visit: int, region: Records, model: Record, stream: Stream) -> bool:
    """Puts a visit just before or after one that it passes close to."""
    beside = _close_visit(route, half, int(route.asteroid[half, visit]), region, model, stream)
    target = min(beside + random_below(stream, 2) - (beside > visit), route.count - 1)
    _carry(route, half, visit, target)
    return target != visit


@inline_kernel
def replace_asteroid(
    route: Record, half: int, visit: int, region: Records, model: Record, stream: Stream
) -> bool:
    """A newcomer takes over both visits of an asteroid; often it then finds a better place for the second."""
    newcomer = _newcomer(route, half, visit, region, model, stream)
    if newcomer < 0:
        return False
    twin = position_of(route, 1 - half, int(route.asteroid[half, visit]))
    _put(route, half, visit, newcomer)
    _put(route, 1 - half, twin, newcomer)
    if random_below(stream, 3) > 0:
        move_visit(route, 1 - half, twin, region, model, stream)
    return True


@inline_kernel
def add_asteroid(
    route: Record, half: int, visit: int, region: Records, model: Record, stream: Stream
) -> bool:
    newcomer = _newcomer(route, half, visit, region, model, stream)
    if newcomer < 0 or route.count >= model.max_asteroids:
        return False
    twin = _close_visit(route, 1 - half, newcomer, region, model, stream)
    last = route.count
    route.count += 1
    for side in range(2):
        route.asteroid[side, last] = newcomer
        route.depth[side, last] = route.depth[side, last - 1]
        route.mass_kg[side, last] = route.mass_kg[side, last - 1]
        _carry(route, side, last, (visit if side == half else twin) + random_below(stream, 2))
    return True


@inline_kernel
def drop_asteroid(route: Record, half: int, visit: int) -> bool:
    if route.count == 1:
        return False
    twin = position_of(route, 1 - half, int(route.asteroid[half, visit]))
    route.count -= 1
    _carry(route, half, visit, route.count)
    _carry(route, 1 - half, twin, route.count)
    return True


@hot_kernel
def random_move(route: Record, region: Records, model: Record, stream: Stream) -> bool:
    half, visit = random_below(stream, 2), random_below(stream, route.count)
    percentile = random_below(stream, 100)
    if percentile < 14:
        return stretch_hop(route, half, visit, stream)
    if percentile < 22:
        return trade_days(route, half, visit, stream)
    if percentile < 24:
        return move_crossing(route, stream)
    if percentile < 29:
        return reverse_stretch(route, half, visit, stream)
    if percentile < 37:
        return swap_visits(route, half, visit, region, model, stream)
    if percentile < 49:
        return move_visit(route, half, visit, region, model, stream)
    if percentile < 87:
        return replace_asteroid(route, half, visit, region, model, stream)
    if percentile < 97:
        return add_asteroid(route, half, visit, region, model, stream)
    return drop_asteroid(route, half, visit)
