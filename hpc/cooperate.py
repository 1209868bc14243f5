"""The stage in which all ranks improve one cooperating fleet.

Ranks form crews, and each crew works on its own copy. After every stint all take up the best crew's.
"""

from dataclasses import replace

import numpy as np

from ..mission.campaign import Campaign
from ..mission.cooling import Cooling
from ..mission.cooperation import METHOD, Cooler, best_placed, sides_of
from ..mission.earth_legs import screening_order
from ..mission.field import Field
from ..mission.mend import Job, Outcome, linked_groups, mend, work_on
from ..mission.selection import Fleet, greedy_fleet
from ..mission.ships import full_ensemble
from ..mission.standing import Standing
from ..mission.undertaking import Undertaking
from ..mission.worth import value_kg
from .context import Run
from .housemates import Housemates, housemates
from .publish import publish_if_better
from .restart import end_step
from .team import Team

_MENDING_S = 0.04  # nominal, for a ship


def cooperate(run: Run) -> str:
    if not Field(np.arange(len(run.catalogue)), run.catalogue, run.rules, run.databases).can_be_mined():
        return "too few asteroids can be reached"
    with (
        run.team.split(run.config.cooperate.crew_ranks) as crew,
        housemates(crew, sides_of(crew)[0]) as sharers,
    ):
        if run.undertaking is None:
            run.undertaking = _begin(run, crew, sharers)
            end_step(run)
        stage = _Stage(run, run.undertaking, crew, sharers)
        while stage.step():
            end_step(run)
    return run.standing()


def _begin(run: Run, crew: Team, sharers: Housemates) -> Undertaking:
    order = run.team.from_leader(lambda: screening_order(run.catalogue, run.rules, run.config.databases))
    candidates, left_s = (
        Field(order, run.catalogue, run.rules, run.databases),
        run.team.broadcast(run.stage_left_s()),
    )
    rows = best_placed(candidates, left_s, run.config.cooperate, crew, sharers, run.clock)
    # Nodes with other processors round otherwise.
    return Undertaking(run.team.broadcast(rows), Campaign(run.rules))


class _Stage:
    def __init__(self, run: Run, undertaking: Undertaking, crew: Team, sharers: Housemates) -> None:
        self._run, self._undertaking, self._campaign = run, undertaking, undertaking.campaign
        self._field = Field(undertaking.rows, run.catalogue, run.rules, run.databases)
        self._cooler = Cooler(self._field, crew, sharers, run.clock, self._report)
        self._status = "exploring"

    def step(self) -> bool:
        """False when the time is up."""
        run, undertaking = self._run, self._undertaking
        now_s, left_s = run.team.broadcast((run.clock.elapsed_s(), run.stage_left_s()))
        if undertaking.finished:
            self._conclude(undertaking.finished)
            return True
        cooling = undertaking.cooling or self._campaign.next_cooling(
            self._field, now_s, left_s, run.published.ships
        )
        if cooling is None or now_s >= run.end_s:
            return False
        self._cool(replace(cooling, end_s=min(cooling.end_s, now_s + left_s)))  # the limit may have been cut
        return True

    def _cool(self, cooling: Cooling) -> None:
        run, undertaking = self._run, self._undertaking
        own = self._cooler.advance(cooling, run.step_s, run.seed)
        stint = run.team.allreduce(own, lambda a, b: max(a, b, key=lambda each: each.standing.merit_kg))
        undertaking.cooling = None if stint.cooling.finished else stint.cooling
        self._note(stint.standing)
        if stint.cooling.finished and cooling.goal < 1:
            self._campaign.explored = stint.standing
        elif stint.cooling.finished:
            undertaking.finished = stint.standing

    def _conclude(self, standing: Standing) -> None:
        run, campaign = self._run, self._campaign
        if campaign.deserves_flight(standing, sum(map(value_kg, run.published.ensembles))):
            start_s = run.clock.elapsed_s()
            fleet = self._mend_and_publish(standing)
            campaign.learn(standing, fleet, run.team.broadcast(run.clock.elapsed_s() - start_s))
        campaign.record(standing)
        self._undertaking.finished = None

    def _mend_and_publish(self, standing: Standing) -> Fleet:
        run = self._run
        ships = mend(standing.routing.itineraries(self._field), self._work_on_all, run.rules)
        ensembles = [full_ensemble(group, METHOD, run.catalogue, run.rules) for group in linked_groups(ships)]
        run.pool.add(ensembles)
        run.selected = greedy_fleet(run.pool, run.rules, run.pool.as_revised(run.selected.ensembles))
        publish_if_better(run)
        return Fleet(tuple(ensembles))

    def _work_on_all(self, jobs: list[Job]) -> list[Outcome]:
        run, priced = self._run, self._field.priced_catalogue
        own = run.team.share_out(jobs, lambda job: work_on(job, priced, run.rules, run.config.search.refine))
        run.clock.charge(_MENDING_S * len(jobs) / run.team.size)
        outcomes = {index: outcome for part in run.team.allgather(own) for index, outcome in part.items()}
        return [outcomes[index] for index in range(len(jobs))]

    def _note(self, standing: Standing) -> None:
        ships, faults = standing.appraisal.ships, standing.appraisal.fined_visits
        self._status = (
            f"{ships} ships at an estimated {standing.outlook_kg:.1f} kg each, {faults} visits unpaired"
        )

    def _report(self) -> None:
        run = self._run
        run.progress.update(
            run.stage_share_done(), f"verified {run.published.mass_kg:,.0f} kg; {self._status}"
        )
