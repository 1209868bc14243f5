"""What a ship's engine gives. The searches and the leg solver ask here; the verifier works it out alone."""

from dataclasses import dataclass
from typing import Generic, TypeVar

from ...kernels.arrays import Floats
from ...kernels.units import ACCELERATION_UNIT_MS2, G0_M_S2, SPEED_UNIT_KMS, TIME_PER_DAY

Number = TypeVar("Number", float, Floats)


@dataclass(frozen=True)
class Engine(Generic[Number]):
    """One engine, or one for each leg of a batch. Its thrust is the same at every place."""

    thrust_n: Number
    isp_s: Number

    @property
    def thrust(self) -> Number:
        """In the kernels' canonical units, as is `exhaust_speed`."""
        return self.thrust_n / ACCELERATION_UNIT_MS2

    @property
    def exhaust_speed(self) -> Number:
        return self.isp_s * G0_M_S2 / (1000.0 * SPEED_UNIT_KMS)

    @property
    def exhaust_speed_kms(self) -> Number:
        return self.isp_s * G0_M_S2 / 1000

    @property
    def flow_kg_per_day(self) -> Number:
        """Of propellant, at full thrust."""
        return self.thrust / self.exhaust_speed * TIME_PER_DAY
