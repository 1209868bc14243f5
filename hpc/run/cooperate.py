"""The stage in which the ranks design one cooperating fleet. See docs/fleet-search.md."""

from collections.abc import Callable
from dataclasses import dataclass

from ...io.inputs.config import Config
from ...kernels.arrays import Ints
from ...mission.databases.tables import Databases
from ...mission.fleet_search.candidates import Candidates
from ...mission.fleet_search.islands import useful_island_size
from ...mission.fleet_search.parameters import Parameters
from ...mission.fleet_search.relaxation import affordable_asteroids
from ...mission.fleet_search.solver import Deadline, FleetSolver, Step
from ...mission.fleet_search.state import SearchState
from ...mission.selection.fleet import greedy_fleet
from .fleets import Fleets
from .islands import search_team
from .publish import publish_if_better
from .steps import Steps


@dataclass
class FleetStage:
    """Gives the solver its ranks and its time, and publishes its fleets."""

    config: Config
    parameters: Parameters
    state: SearchState | None = None  # the solver's, which alone changes it; at first that of a checkpoint

    @property
    def gave_up(self) -> bool:
        return bool(self.state and self.state.history.gave_up)

    def candidate_count(self, steps: Steps, seconds: float) -> int:
        """Collective. How many of the most promising asteroids can be relaxed in a search of this length."""
        settings, nominal_s = self.config.cooperate, steps.comm.broadcast(seconds / steps.clock.slowdown())
        ranks = len(steps.comm.layout.groups(settings.island_ranks)[0])
        count = affordable_asteroids(nominal_s, ranks, self.config.rules, self.parameters)
        return min(count, settings.max_asteroids)

    def work(
        self,
        steps: Steps,
        fleets: Fleets,
        databases: Databases,
        ranked: Callable[[], Ints],
        may_give_up: bool,
    ) -> str:
        """With `may_give_up`, it ends early if self-sufficient ships do better."""
        if self.state:
            rows = self.state.relaxed.rows
        else:
            rows = ranked()[: self.candidate_count(steps, steps.stage_left_s())]
        candidates = Candidates(rows, *steps.problem, databases)
        island_ranks = useful_island_size(self.config.rules, self.parameters)
        with search_team(steps.comm, self.config.cooperate.island_ranks, island_ranks) as team:
            solver = FleetSolver(
                candidates,
                self.parameters,
                team,
                steps.clock,
                state=self.state,
                first_fleet=fleets.published,
                may_give_up=may_give_up,
                refine=self.config.search.refine,
            )
            self.state = solver.state
            while step := solver.step(Deadline(steps.stage_end_s, steps.end_s, steps.step_s), steps.seed):
                if step.fleet is not None:
                    fleets.pool.add(step.fleet.ensembles)
                    start = fleets.pool.as_revised(fleets.selected.ensembles)
                    fleets.selected = greedy_fleet(fleets.pool, self.config.rules, start)
                    publish_if_better(steps, fleets)
                    solver.note_publication(fleets.published)
                _report(steps, fleets, step)
                steps.end_step()
        if self.state.finished:
            steps.progress.say("no time to refine the last fleet; resume with a longer limit", "WARNING")
        if not candidates.can_be_mined():
            return "too few asteroids can be reached"
        return "self-sufficient ships do better" if self.gave_up and may_give_up else fleets.status()


def _report(steps: Steps, fleets: Fleets, step: Step) -> None:
    verified = f"verified {fleets.published.mass_kg:,.0f} kg"
    steps.progress.update(steps.stage_share_done(), f"{verified}; {step.status}")
    if bound := step.bound:
        steps.progress.say(
            f"dual bound on the last graphs: {bound.mean_kg:.1f} kg a ship for {bound.ships} ships, "
            f"{bound.gap_kg:.1f} kg above the fleet"
        )
