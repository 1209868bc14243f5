"""The mining ledger: who left a miner where, and what ore each ship took aboard and brought home."""

from collections import defaultdict
from collections.abc import Iterator, Sequence
from dataclasses import dataclass, field

from ...kernels.units import YEAR_DAYS
from ..problem.bodies import EARTH
from ..problem.rules import Rules
from ..problem.trajectory import MASS, MJD, Event, Trajectory, events_of
from .events import excess_speed_kms
from .faults import EPOCH_TOLERANCE_DAYS, MASS_TOLERANCE_KG, VELOCITY_TOLERANCE_KMS, Fault, Finding, Rule


@dataclass
class Account:
    """One ship's part of the ledger."""

    number: int
    miners: int = 0
    aboard_kg: dict[int, float] = field(default_factory=dict)  # by asteroid
    delivered_kg: dict[int, float] = field(default_factory=dict)
    faults: list[Fault] = field(default_factory=list)


def mining_accounts(trajectories: Sequence[Trajectory], rules: Rules) -> list[Account]:
    fleet = list(map(events_of, trajectories))
    visits: dict[int, list[Event]] = defaultdict(list)
    for event in sorted((event for ship in fleet for event in ship), key=lambda event: event.before[MJD]):
        visits[event.body].append(event)
    accounts = [Account(number) for number in range(1, len(fleet) + 1)]
    for account, events in zip(accounts, fleet, strict=True):
        findings = _book_events(account, events, visits, rules)
        account.faults.extend(Fault(account.number, *finding) for finding in findings)
    return accounts


def _gain_kg(event: Event) -> float:
    return float(event.after[MASS] - event.before[MASS])


def _book_events(
    account: Account, events: list[Event], visits: dict[int, list[Event]], rules: Rules
) -> Iterator[Finding]:
    ran_dry = False
    for event in events:
        if event.body == EARTH:
            yield from _unload(account, event, rules)
        elif event.body > 0:
            first, *later = visits[event.body][:2]
            if event is first:
                yield from _deploy(account, event, rules)
            elif event in later:
                yield from _collect(account, event, first.before[MJD], rules)
            else:
                yield event.line, Rule.VISITS, f"asteroid {event.body} has been visited twice already"
        min_kg = rules.dry_mass_kg + sum(account.aboard_kg.values())
        if not ran_dry and not event.after[MASS] >= min_kg:
            ran_dry = True
            detail = f"{event.after[MASS]:.6f} kg is below the dry mass and ore aboard, {min_kg:.6f} kg"
            yield event.line, Rule.DRY_MASS, detail


def _deploy(account: Account, event: Event, rules: Rules) -> Iterator[Finding]:
    account.miners += 1
    if account.miners == rules.max_miners + 1:
        yield event.line, Rule.MINER_COUNT, f"a ship carries at most {rules.max_miners} miners"
    if not abs(_gain_kg(event) + rules.miner_mass_kg) <= MASS_TOLERANCE_KG:
        duty = f"the first visit to asteroid {event.body} leaves a miner of {rules.miner_mass_kg:g} kg"
        yield event.line, Rule.MINER_MASS, f"{duty}, but the mass changes by {_gain_kg(event):+.4f} kg"


def _collect(account: Account, event: Event, deployed_mjd: float, rules: Rules) -> Iterator[Finding]:
    ore_kg, days = _gain_kg(event), event.before[MJD] - deployed_mjd
    account.aboard_kg[event.body] = ore_kg
    if not days >= rules.min_mining_days - EPOCH_TOLERANCE_DAYS:
        detail = f"{days:.6f} days after the miner was left; the least is {rules.min_mining_days:g}"
        yield event.line, Rule.MINING_TIME, detail
    dug_kg = days * (rules.mining_rate_kg_per_year / YEAR_DAYS)
    if not -MASS_TOLERANCE_KG <= ore_kg <= dug_kg + MASS_TOLERANCE_KG:
        detail = f"takes {ore_kg:.4f} kg from asteroid {event.body}, whose miner has dug {dug_kg:.4f} kg"
        yield event.line, Rule.ORE_MASS, detail


def _unload(account: Account, event: Event, rules: Rules) -> Iterator[Finding]:
    unloaded_kg, aboard_kg = -_gain_kg(event), sum(account.aboard_kg.values())
    speed_kms, limit_kms = excess_speed_kms(event.before, EARTH), rules.max_excess_speed_kms
    if abs(unloaded_kg) <= MASS_TOLERANCE_KG and speed_kms > limit_kms:
        return  # a plain fly-by: the ore stays aboard
    if not speed_kms <= limit_kms + VELOCITY_TOLERANCE_KMS:
        yield event.line, Rule.UNLOAD_SPEED, f"unloads at {speed_kms:.6f} km/s; the most is {limit_kms:g}"
    if not abs(unloaded_kg - aboard_kg) <= MASS_TOLERANCE_KG:
        yield event.line, Rule.UNLOAD_MASS, f"unloads {unloaded_kg:.4f} kg, with {aboard_kg:.4f} kg aboard"
    account.delivered_kg |= account.aboard_kg
    account.aboard_kg = {}
