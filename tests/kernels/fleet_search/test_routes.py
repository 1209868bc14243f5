"""The hop graph and the search for routes on it, against exact legs and brute force."""

import itertools

import numpy as np
import pytest
from small_candidates import small_candidates

from orefleet.kernels.fleet_search import hop_graph as graph
from orefleet.kernels.hops.long_hop import long_hop_delta_v, slow_elements
from orefleet.kernels.sides import COLLECT, DEPLOY
from orefleet.mission.fleet_search.hop_graphs import HopGraph
from orefleet.mission.fleet_search.lagrangian import LagrangianSearch
from orefleet.mission.fleet_search.parameters import Parameters, RouteParameters
from orefleet.mission.fleet_search.processes import WorkMeter
from orefleet.mission.fleet_search.route_model import ReferenceShip
from orefleet.mission.fleet_search.routing import Routing
from orefleet.mission.flight.legs import solve_leg
from orefleet.mission.problem.rules import Rules

REFERENCE = ReferenceShip.guess(Rules())


def exact_burn(candidates, origin, target, depart_day, arrive_day, mass_kg):
    ids, start_mjd = candidates.catalogue.ids[candidates.rows], candidates.rules.start_mjd
    epochs_mjd = (start_mjd + float(depart_day), start_mjd + float(arrive_day))
    leg = solve_leg(ids[origin], ids[target], *epochs_mjd, mass_kg, candidates.catalogue, candidates.rules)
    assert leg.feasible
    return np.log(mass_kg / leg.final_mass_kg)


def hops_from(half, tick, asteroid):
    """(target, ticks, edge)"""
    node = half.edges[tick, asteroid]
    return [
        (node[graph.TARGET, e], node[graph.TICKS, e], e)
        for e in np.flatnonzero(node[graph.TARGET] != asteroid)
    ]


def burn_of(half, tick, asteroid, edge, mass_kg):
    return graph.edge_burn(half.edges, int(tick), int(asteroid), int(edge), np.float32(mass_kg), half.engine)


@pytest.mark.parametrize("side", [DEPLOY, COLLECT])
def test_edges_cost_what_exact_legs_do(side):
    candidates, rng, errors = small_candidates(), np.random.default_rng(side), []
    half, mass_kg = HopGraph(side, candidates, REFERENCE, Parameters()).half, 1300.0
    while len(errors) < 60:
        tick, asteroid = rng.integers(len(half.days) - 40), rng.integers(len(candidates.rows))
        target, ticks, edge = hops_from(half, tick, asteroid)[0]
        if (
            half.edges[tick, asteroid, graph.FULL, edge] * graph.BURN_UNIT * mass_kg
            > 0.8 * ticks * half.engine.flow_kg
        ):
            continue  # too near the thrust limit to be sure of a solution
        burn = burn_of(half, tick, asteroid, edge, mass_kg)
        days = half.days[[tick, tick + ticks]]
        if side == DEPLOY:
            exact = exact_burn(candidates, asteroid, target, *days, mass_kg)
        else:
            exact = exact_burn(candidates, target, asteroid, *days[::-1], mass_kg * np.exp(burn))
        errors.append(burn / exact - 1)
    assert abs(np.mean(errors)) < 0.02
    assert np.std(errors) < 0.05


def test_the_long_hop_estimate_follows_exact_legs():
    candidates, rng, ratios = small_candidates(), np.random.default_rng(0), []
    slow = slow_elements(candidates.catalogue.elements, candidates.rules.start_mjd)
    while len(ratios) < 60:
        origin, target = rng.choice(len(slow), 2, replace=False)
        depart_day = rng.uniform(1500, 2500)
        arrive_day = depart_day + rng.uniform(900, 2200)
        estimate = (
            long_hop_delta_v(slow, origin, target, depart_day, arrive_day)
            / candidates.rules.engine.exhaust_speed
        )
        if estimate < 0.07:
            ratios.append(exact_burn(candidates, origin, target, depart_day, arrive_day, 1300.0) / estimate)
    assert 0.85 < np.mean(ratios) < 1
    assert np.std(ratios) < 0.15


def huddle(count):
    """A few asteroids that travel together and can be reached early."""
    candidates = small_candidates()
    legs = candidates.databases.departures.legs
    longitude_deg = candidates.catalogue.elements[:, 4:].sum(axis=1)
    seed = legs["row"][np.argmax(np.where(legs["asteroid_mjd"] < 65000, legs["final_mass_kg"], 0))]
    return candidates.part(
        np.argsort(np.abs((longitude_deg - longitude_deg[seed] + 180) % 360 - 180))[:count]
    )


@pytest.mark.slow
def test_a_beam_and_its_lattice_find_the_best_route_that_brute_force_does():
    candidates = huddle(3)
    rules = candidates.rules
    parameters = Parameters(routes=RouteParameters(margin_kg=500.0, cost_share=1.0))
    graphs = [HopGraph(side, candidates, REFERENCE, parameters) for side in (DEPLOY, COLLECT)]
    routing = Routing.empty(np.zeros((2, 3)), REFERENCE.deploy_day, rules).with_active(3)
    search = LagrangianSearch(routing, graphs, candidates, REFERENCE, parameters, WorkMeter(), (0,))
    search.begin(1, penalty_kg=0.0, noise_kg=0.0)
    half, profile = graphs[DEPLOY].half, graphs[DEPLOY].half.profile

    def best_from(tick, asteroid, mass_kg, burn, visited):
        mass_kg, options = mass_kg * np.exp(-burn) - rules.miner_mass_kg, [0.0]
        for leave in range(tick, len(half.days)):
            for target, ticks, edge in hops_from(half, leave, asteroid):
                if target not in visited:
                    onward = burn_of(half, leave, asteroid, edge, mass_kg)
                    options.append(best_from(leave + ticks, target, mass_kg, onward, {*visited, target}))
        costs_kg = profile.burn_cost_kg[tick] * burn + profile.visit_cost_kg[tick]
        return profile.ore_kg[tick] - costs_kg + max(options)

    first = search.assignment.routes[DEPLOY, 0, 0]
    best_kg = best_from(first["tick"], first["asteroid"], 3000, first["burn"], {first["asteroid"]})
    last = search.assignment.routes[DEPLOY, 0, search.assignment.ends[DEPLOY, 0]["visits"] - 1]
    assert last["visits"] > 1
    # One stop to a node loses the routes that were behind there but lighter.
    assert last["value_kg"] - last["cost_kg"] == pytest.approx(best_kg, abs=1)


def test_every_edge_leads_to_another_asteroid_within_the_half():
    for side, count in itertools.product((DEPLOY, COLLECT), (2, 50)):
        edges = HopGraph(side, huddle(count), REFERENCE, Parameters()).half.edges
        targets = edges[:, :, graph.TARGET]
        is_hop = targets != np.arange(count)[:, None]
        arrivals = np.arange(len(edges))[:, None, None] + edges[:, :, graph.TICKS]
        assert is_hop.any() or count == 2  # a lone pair may have drifted apart
        assert ((targets >= 0) & (targets < count)).all()
        assert (arrivals[is_hop] < len(edges)).all()
        assert (edges[:, :, graph.TICKS][~is_hop] == 1).all()
