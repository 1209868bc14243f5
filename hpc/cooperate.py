"""The stage in which all ranks improve one cooperating fleet.

Ranks form crews, and each crew works on its own copy. After every stint all take up the best crew's.
"""

from ..mission.campaign import Campaign
from ..mission.cooling import Cooling
from ..mission.cooperation import METHOD, Cooler, best_placed
from ..mission.earth_legs import screening_order
from ..mission.field import Field
from ..mission.mend import Job, Outcome, linked_groups, mend, work_on
from ..mission.selection import Fleet, greedy_fleet
from ..mission.ships import full_ensemble
from ..mission.standing import Standing
from ..mission.worth import value_kg
from .context import Run
from .publish import publish_if_better
from .team import Team


def cooperate(run: Run) -> str:
    publish_if_better(run)  # the first cooperating fleet is a good while away
    order = screening_order(run.catalogue, run.rules, run.config.databases)
    candidates = Field(order, run.catalogue, run.rules, run.databases)
    if not candidates.can_be_mined():
        return "too few asteroids can be reached"
    with run.team.split(run.config.cooperate.crew_ranks) as crew:
        field = best_placed(candidates, run.team.broadcast(run.stage_left_s()), run.config.cooperate, crew)
        _Stage(run, crew, field).work()
    return run.standing()


class _Stage:
    def __init__(self, run: Run, crew: Team, field: Field) -> None:
        self._run, self._field = run, field
        self._cooler = Cooler(field, crew, run.clock.elapsed_s, self._report)
        self._campaign = Campaign(field)
        self._steps, self._status = 0, "exploring"

    def work(self) -> None:
        run, campaign = self._run, self._campaign
        while cooling := campaign.next_cooling(*self._now_and_left_s(), run.published.ships):
            standing = self._cool(cooling)
            if cooling.goal < 1:
                campaign.explored = standing
                continue
            if campaign.deserves_flight(standing, sum(map(value_kg, run.published.ensembles))):
                start_s = run.clock.elapsed_s()
                fleet = self._mend_and_publish(standing)
                campaign.learn(standing, fleet, run.team.broadcast(run.clock.elapsed_s() - start_s))
            campaign.record(standing)

    def _now_and_left_s(self) -> tuple[float, float]:
        return self._run.team.broadcast((self._run.clock.elapsed_s(), self._run.stage_left_s()))

    def _cool(self, cooling: Cooling) -> Standing:
        run = self._run
        while True:
            self._steps += 1
            seed = run.config.run.seed, run.team.rank, self._steps
            own = self._cooler.advance(cooling, run.config.run.exchange_interval_s, seed)
            stint = run.team.allreduce(own, lambda a, b: max(a, b, key=lambda each: each.standing.merit_kg))
            cooling = stint.cooling
            self._note(stint.standing)
            if cooling.finished:
                return stint.standing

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
