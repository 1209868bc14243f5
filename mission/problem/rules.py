"""The constants of the mission. The defaults are those of GTOC12."""

import math
from dataclasses import dataclass, field

from ...kernels.units import SPEED_UNIT_KMS, YEAR_DAYS
from .engine import Engine

# The searches' tables grow with these.
_WINDOW_RANGE_YEARS, _MAX_MINERS, _MAX_SHIPS = (4, 30), 40, 1000
_EPOCH_RANGE_MJD = (40_000, 130_000)  # 1968 to 2214; later epochs are too coarse in single precision
_MAY_BE_ZERO = {"zero": True}


@dataclass(frozen=True)
class Rules:
    start_mjd: float = 64328.0
    end_mjd: float = 69807.0
    thrust_n: float = 0.6
    isp_s: float = 4000.0
    launch_mass_kg: float = 3000.0
    dry_mass_kg: float = 500.0
    miner_mass_kg: float = field(default=40.0, metadata=_MAY_BE_ZERO)
    max_miners: int = 20
    max_excess_speed_kms: float = field(default=6.0, metadata=_MAY_BE_ZERO)
    min_sun_distance_au: float = field(default=0.3, metadata=_MAY_BE_ZERO)
    mining_rate_kg_per_year: float = 10.0
    min_mining_days: float = field(default=YEAR_DAYS, metadata=_MAY_BE_ZERO)
    max_ships: int = 100
    fleet_factor: float = 2.0
    fleet_exponent_per_kg: float = field(default=0.004, metadata=_MAY_BE_ZERO)

    def __post_init__(self) -> None:
        earliest, latest = _EPOCH_RANGE_MJD
        if not (earliest <= self.start_mjd <= latest and earliest <= self.end_mjd <= latest):
            raise ValueError(f"the window must lie in MJD {earliest} to {latest}")
        shortest, longest = _WINDOW_RANGE_YEARS
        if not shortest <= (self.end_mjd - self.start_mjd) / YEAR_DAYS <= longest:
            raise ValueError(f"end_mjd must be {shortest} to {longest} years after start_mjd")
        if self.dry_mass_kg + self.miner_mass_kg >= self.launch_mass_kg:
            raise ValueError("launch_mass_kg must be more than dry_mass_kg and a miner")
        if self.max_miners > _MAX_MINERS:
            raise ValueError(f"the limit of max_miners is {_MAX_MINERS}")
        if self.max_ships > _MAX_SHIPS:
            raise ValueError(f"the limit of max_ships is {_MAX_SHIPS}")

    @property
    def engine(self) -> Engine[float]:
        return Engine(self.thrust_n, self.isp_s)

    @property
    def max_excess_speed(self) -> float:
        """In the kernels' canonical units."""
        return self.max_excess_speed_kms / SPEED_UNIT_KMS

    def allowed_ships(self, mean_ore_kg: float) -> float:
        """The fleet rule's limit on the number of ships, not rounded."""
        exponent = min(
            self.fleet_exponent_per_kg * mean_ore_kg, math.log(self.max_ships / self.fleet_factor) + 1
        )
        return min(self.max_ships, self.fleet_factor * math.exp(exponent))

    def min_mean_ore_kg(self, ships: int) -> float:
        """The mean ore that the fleet rule asks of this many ships."""
        if ships <= self.fleet_factor:
            return 0.0
        return (
            math.log(ships / self.fleet_factor) / self.fleet_exponent_per_kg
            if self.fleet_exponent_per_kg
            else math.inf
        )
