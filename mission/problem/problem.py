"""What a run is asked to solve."""

from typing import NamedTuple

from .catalogue import Catalogue
from .rules import Rules


class Problem(NamedTuple):
    catalogue: Catalogue  # of the asteroids that may be mined
    rules: Rules
