"""The last stage: the final selection is flown, verified and published."""

from .context import Run
from .publish import publish


def fly(run: Run) -> str:
    publish(run, selection_s=run.end_s - run.clock.elapsed_s())
    return f"{run.published.mass_kg:,.1f} kg verified, from {run.published.ships} ships"
