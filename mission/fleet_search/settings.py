"""What a user may set of the fleet search, and the constants that `benchmarks/fleet_quality.py` tunes."""

from dataclasses import dataclass, replace

METHOD = "cooperate"
MAX_ASTEROIDS = 2**15 - 1  # an edge names its target in 16 bits
_NOISE_POWER, _STEP_POWER = -0.1, -0.5


@dataclass(frozen=True)
class CooperationSettings:
    max_asteroids: int = MAX_ASTEROIDS  # in the first and largest graph; a short run takes fewer
    island_ranks: int = 8  # the most of one node that build graphs together and cool one fleet

    def __post_init__(self) -> None:
        if self.max_asteroids > MAX_ASTEROIDS:
            raise ValueError(f"the limit is {MAX_ASTEROIDS}")


@dataclass(frozen=True)
class Tuning:
    """Values in kg are on the scale of `route_model.value_per_kg`."""

    # The reference ship.
    price_share: float = 0.62  # of the relaxation's price, for a ship's spare propellant
    guide_share: float = 0.91  # of the same, for the costs that steer the beam
    mass_elasticity: float = 0.38  # by how many percent a burn grows for a percent more mass
    stiffness: float = 0.005  # of the price of a deep deficit

    # The relaxation.
    condensation: float = 3.3  # kg for an asteroid that is e times as much in use
    asteroids_per_visit: float = 1.7  # that a cooling starts with
    last_asteroids_per_visit: float = 1.3

    # A cooling.
    noise_kg: float = 5.6
    unpaired_share: float = 0.25  # of the visits, at its start
    unpaired_power: float = 1.45  # of the progress left
    step_kg: float = 2.6  # of a multiplier, in a round
    sweeps: int = 10  # after each renewal of lattices

    # A lattice, and its beam.
    slack_kg: float = 65.0
    timing_kg: float = 2.4
    beam_width: int = 17
    margin_kg: float = 20.0
    penalty_share: float = 0.9  # of the cooling's, in the beam: a lattice must outlast its neighbours' moves
    ahead_share: float = 0.8  # likewise, in the values ahead
    cost_share: float = 0.75  # see `assignment.Breadth`
    beam_noise_kg: float = 1.5
    reach_rad: float = 0.55
    urgency: float = 1.3  # how much sooner a route with an unpaired visit gets a new lattice

    def at_pace(self, pace: float, is_reheat: bool = False) -> "Tuning":
        """A cooling that is this many times as long needs less stirring, and ends lower without it.

        A reheat keeps the whole step: it has little time to move the multipliers of what it unpairs.
        """
        step_kg = self.step_kg if is_reheat else self.step_kg * pace**_STEP_POWER
        return replace(self, noise_kg=self.noise_kg * pace**_NOISE_POWER, step_kg=step_kg)
