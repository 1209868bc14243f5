"""The sum over all routes, against a list of them."""

import numpy as np
import pytest

from orefleet.kernels.fleet_search import flow

ASTEROIDS, TICKS = 5, 14


def random_hops(rng):
    hops = np.zeros(70, flow.HOP)
    hops["ticks"], hops["target"] = rng.integers(2, 5, len(hops)), rng.integers(ASTEROIDS, size=len(hops))
    hops["origin"] = (hops["target"] + rng.integers(1, ASTEROIDS, len(hops))) % ASTEROIDS
    hops["arrival"] = rng.integers(hops["ticks"], TICKS)
    hops["ticks"][:6], hops["origin"][:6], hops["arrival"][:6] = 0, ASTEROIDS, rng.integers(3, size=6)
    return hops


def routes_from(route, hops):
    yield route
    last = hops[route[-1]]
    for index, hop in enumerate(hops):
        leaves_later = hop["ticks"] and hop["arrival"] - hop["ticks"] >= last["arrival"]
        if leaves_later and hop["origin"] == last["target"] and hop["target"] != last["origin"]:
            yield from routes_from([*route, index], hops)


def random_network(rng):
    hops, firsts = flow.sort_hops(random_hops(rng), TICKS)
    network = flow.Network(hops["origin"].copy(), hops["target"].copy(), firsts, *flow.number_pairs(hops))
    routes = [route for first in np.flatnonzero(hops["ticks"] == 0) for route in routes_from([first], hops)]
    return hops, network, routes


@pytest.mark.parametrize("seed", range(20))
def test_the_best_route_is_the_best_of_all_at_values_whose_weights_would_overflow(seed):
    rng = np.random.default_rng(seed)
    hops, network, routes = random_network(rng)
    values_kg, multipliers_kg = (
        rng.normal(1000, 1000, len(hops)).astype(np.float32),
        rng.normal(0, 500, ASTEROIDS),
    )
    best_kg = max((values_kg[route] - multipliers_kg[hops["target"][route]]).sum() for route in routes)
    assert flow.best_route_kg(network, values_kg, multipliers_kg) == pytest.approx(best_kg)


@pytest.mark.parametrize("seed", range(3))
def test_the_flow_is_the_weighted_mean_of_all_routes_that_never_turn_straight_back(seed):
    rng = np.random.default_rng(seed)
    hops, network, routes = random_network(rng)
    weights, visit_weights = rng.lognormal(size=len(hops)), rng.lognormal(size=ASTEROIDS)
    flows, visits = np.empty(len(hops), np.float32), np.empty(ASTEROIDS)
    total = flow.spread_flow(network, weights, visit_weights, np.empty(len(hops)), flows, visits)

    route_weights = [np.prod(weights[route] * visit_weights[hops["target"][route]]) for route in routes]
    expected = np.zeros(len(hops))
    for route, weight in zip(routes, route_weights, strict=True):
        expected[route] += weight / sum(route_weights)
    assert max(map(len, routes)) > 3
    assert total == pytest.approx(sum(route_weights))
    assert flows == pytest.approx(expected, abs=1e-6)
    assert visits == pytest.approx(np.bincount(hops["target"], expected, ASTEROIDS))
