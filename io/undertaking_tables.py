"""The cooperating search's state, as a group of a checkpoint. Arrays are stored raw, for speed."""

import math
from dataclasses import asdict, fields
from typing import Any

import h5py
import numpy as np

from ..kernels.route import ROUTE_END, STOP
from ..kernels.route_market import Market
from ..mission.campaign import Campaign
from ..mission.cooling import Cooling
from ..mission.negotiation import Appraisal
from ..mission.routing import Routing
from ..mission.rules import Rules
from ..mission.standing import Standing
from ..mission.undertaking import Undertaking

_CAMPAIGN_FIGURES = ("total_s", "slow_cooling_s", "rescued", "bias_kg", "mending_s")
_COOLING_FIGURES = ("ships", "progress", "goal", "end_s", "pace")
_RECORDS = {"routes": STOP, "ends": ROUTE_END}


def write_undertaking(group: h5py.Group, undertaking: Undertaking) -> None:
    campaign, cooling = undertaking.campaign, undertaking.cooling
    group["rows"] = undertaking.rows
    group.attrs.update({name: getattr(campaign, name) for name in _CAMPAIGN_FIGURES})
    standings = {"explored": campaign.explored, "best": campaign.best, "finished": undertaking.finished}
    for name, standing in standings.items():
        if standing is not None:
            _write_standing(group.create_group(name), standing)
    if cooling is not None:
        _write_routing(part := group.create_group("cooling"), cooling.routing)
        part.attrs.update({name: getattr(cooling, name) for name in _COOLING_FIGURES})
        part.attrs["bias_kg"] = math.nan if cooling.bias_kg is None else cooling.bias_kg


def read_undertaking(group: h5py.Group, rules: Rules) -> Undertaking:
    explored, best, finished = (
        _standing(group[name]) if name in group else None for name in ("explored", "best", "finished")
    )
    campaign = Campaign(rules, explored, best, **_figures(group, *_CAMPAIGN_FIGURES))
    return Undertaking(
        group["rows"][:], campaign, _cooling(group["cooling"]) if "cooling" in group else None, finished
    )


def _write_routing(group: h5py.Group, routing: Routing) -> None:
    group.update(routing.market._asdict(), ranking=routing.ranking)
    group.attrs.update(focused=routing.focused, sweeps=routing.sweeps)


def _write_standing(group: h5py.Group, standing: Standing) -> None:
    _write_routing(group, standing.routing)
    group.attrs.update(asdict(standing.appraisal), fine_kg=standing.fine_kg)


def _routing(group: h5py.Group) -> Routing:
    market = Market(*(_array(group, name) for name in Market._fields))
    return Routing(market, group["ranking"][:], **_figures(group, "focused", "sweeps"))


def _standing(group: h5py.Group) -> Standing:
    appraisal = Appraisal(**_figures(group, *(each.name for each in fields(Appraisal))))
    return Standing(_routing(group), appraisal, **_figures(group, "fine_kg"))


def _cooling(group: h5py.Group) -> Cooling:
    bias_kg = float(group.attrs["bias_kg"])
    figures = _figures(group, *_COOLING_FIGURES)
    return Cooling(_routing(group), bias_kg=None if math.isnan(bias_kg) else bias_kg, **figures)


def _array(group: h5py.Group, name: str) -> Any:
    return np.ascontiguousarray(group[name][...], _RECORDS.get(name))


def _figures(group: h5py.Group, *names: str) -> dict[str, Any]:
    return {name: group.attrs[name].item() for name in names}
