"""All that the cooperating search knows between two of its steps."""

from dataclasses import dataclass

from ..kernels.arrays import Ints
from .campaign import Campaign
from .cooling import Cooling
from .standing import Standing


@dataclass
class Undertaking:
    """At most one of `cooling` and `finished` is under way."""

    rows: Ints  # of the catalogue: the field
    campaign: Campaign
    cooling: Cooling | None = None
    finished: Standing | None = None  # a cooled fleet, which is still to be flown
