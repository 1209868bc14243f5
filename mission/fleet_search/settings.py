"""What a user may set of the fleet search."""

from dataclasses import dataclass

METHOD = "cooperate"
MAX_ASTEROIDS = 2**15 - 1  # an edge names its target in 16 bits


@dataclass(frozen=True)
class CooperationSettings:
    max_asteroids: int = MAX_ASTEROIDS  # in the first and largest graph; a short run takes fewer
    island_ranks: int = 8  # the most of one node that build graphs together and cool one fleet

    def __post_init__(self) -> None:
        if self.max_asteroids > MAX_ASTEROIDS:
            raise ValueError(f"the limit is {MAX_ASTEROIDS}")
