"""How many processes cool one copy of the fleet together."""

import math

from ..problem.rules import Rules
from ..problem.scales import usual_ships
from .parameters import Parameters
from .processes import ALONE, Processes, Team


def useful_island_size(rules: Rules, parameters: Parameters) -> int:
    own = parameters.cooling
    return min(math.ceil(usual_ships(rules) / own.ships_per_process), own.max_island_size)


class Islands:
    """Sizes are those of the first process's islands, so that all processes choose alike."""

    def __init__(self, team: Team, parameters: Parameters) -> None:
        """Collective."""
        self._islands, self._parameters = [*team.islands, ALONE], parameters
        self._sizes = team.everyone.broadcast([each.size for each in self._islands])
        self.largest, self.processes = self._islands[0], team.everyone.size
        self.speed = self._speed(self._sizes[0])  # of a cooling on the largest, over one process's

    def size_and_depth(self, seconds: float, ships: int) -> tuple[int, float]:
        """The smallest that gives a cooling of this length ample depth, or else the largest."""
        shortest_s = self._parameters.schedule.cooling_s_per_ship * ships
        depths = {size: self._speed(size) * seconds / shortest_s for size in self._sizes}
        ample = (size for size, depth in depths.items() if depth >= self._parameters.cooling.ample_depth)
        size = min(ample, default=self._sizes[0])
        return size, max(depths[size], 1.0)

    def within(self, size: int) -> Processes:
        """This process's largest island of at most that size. A resumed run may have other ones."""
        return next(each for each, its in zip(self._islands, self._sizes, strict=True) if its <= size)

    def _speed(self, size: int) -> float:
        return size**self._parameters.cooling.speed_power
