import dataclasses
import multiprocessing
import sys
from concurrent.futures import ProcessPoolExecutor

import numpy as np
import pytest
from numba.core.dispatcher import Dispatcher
from paths import ROOT
from search_belt import dense_belt
from small_candidates import cooled, small_candidates

from orefleet.io.inputs.config import read_config
from orefleet.mission.databases.screen import DatabaseSettings, build_databases
from orefleet.mission.databases.tables import join_databases
from orefleet.mission.flight.fly import fly_ship
from orefleet.mission.problem.bodies import MARS
from orefleet.mission.problem.catalogue import Catalogue
from orefleet.mission.problem.rules import Rules
from orefleet.mission.problem.ships import Ensemble, Ship, deploy_epochs_mjd
from orefleet.mission.problem.synthetic import synthetic_belt
from orefleet.mission.ship_search import search as ship_search
from orefleet.mission.ship_search.anneal import AnnealSettings
from orefleet.mission.ship_search.beam_settings import BeamSettings
from orefleet.mission.ship_search.reserved import ReservedShips
from orefleet.mission.ship_search.search import METHODS, SearchSettings, ShipSearch
from orefleet.mission.ship_search.tori import Tori, TorusSettings
from orefleet.mission.verify.judge import verify
from orefleet.mission.warm_up import WARM_UPS

RULES = Rules()
SETTINGS = SearchSettings(
    beam=BeamSettings(width=12), anneal=AnnealSettings(moves=25_000, region_asteroids=50)
)


def new_search(methods=("anneal",), seed=0, belt=None, settings=SETTINGS):
    catalogue, databases = belt or dense_belt()
    return ShipSearch(catalogue, RULES, databases, settings, methods, seed)


def run(search, steps):
    return [ensemble for _ in range(steps) for ensemble in search.step()]


def assert_flies(ensemble, catalogue):
    trajectory = fly_ship(ensemble.ships[0], deploy_epochs_mjd(ensemble.ships), catalogue, RULES)
    verdict = verify([trajectory], catalogue, RULES)
    assert verdict.valid, verdict.faults
    assert verdict.mass_kg == pytest.approx(ensemble.mass_kg, abs=0.01)


def made_up(asteroids, mass_kg):
    ship = Ship((0, *asteroids, *asteroids, -3), tuple(range(2 * len(asteroids) + 2)))
    return Ensemble((ship,), mass_kg, mass_kg, "made up")


@pytest.mark.parametrize("method", ["anneal", "beam", "scaffold"])
def test_each_method_alone_finds_ships_that_the_verifier_accepts(method):
    found = run(new_search([method]), 4)
    assert {ensemble.method for ensemble in found} == {method}
    assert max(ensemble.mass_kg for ensemble in found) > 400
    for ensemble in found:
        assert_flies(ensemble, dense_belt()[0])


def test_the_same_seed_gives_the_same_ships():
    first, again, other = (run(new_search(METHODS, seed), 4) for seed in (1, 1, 2))
    assert first
    assert first == again
    assert first != other


def test_steering_keeps_the_search_off_a_cooperating_fleet():
    unsteered = run(new_search(), 4)
    fleet = Ensemble(tuple(ensemble.ships[0] for ensemble in unsteered), 9000.0, 9000.0, "cooperate")
    search = new_search()
    search.steer([fleet])
    steered = run(search, 4)
    assert len(fleet.ships) > 1
    assert steered
    assert all(fleet.asteroids.isdisjoint(ensemble.asteroids) for ensemble in steered)


def test_a_weak_ship_of_the_fleet_is_improved():
    catalogue, databases = dense_belt()
    three_miners = dataclasses.replace(RULES, max_miners=3)
    weak = run(ShipSearch(catalogue, three_miners, databases, SETTINGS, ["anneal"], 0), 3)[0]
    search = new_search()
    search.steer([weak])
    assert search._annealing.rework()[0].mass_kg > weak.mass_kg + 100


def test_a_belt_of_thirty_asteroids_gives_a_ship():
    belt = synthetic_belt(30)
    databases = build_databases(np.arange(30), belt, RULES, DatabaseSettings())
    found = run(new_search(["beam", "anneal"], belt=(belt, databases)), 12)
    assert_flies(found[0], belt)


@pytest.mark.parametrize("count", [1, 30])
@pytest.mark.parametrize("methods", [["beam"], ["scaffold"], ["anneal"], []])
def test_without_earth_legs_there_are_no_ships(count, methods):
    search = new_search(methods, belt=(synthetic_belt(count), join_databases([])))
    search.steer([])
    assert run(search, 3) == []


def test_a_ship_records_its_settings_and_keeps_to_its_torus():
    catalogue = dense_belt()[0]
    tori = TorusSettings(share=1.0, asteroids=300, orbits=("2.7 0.08 3 0 0",))
    found = run(new_search(["beam"], settings=dataclasses.replace(SETTINGS, tori=tori)), 2)
    words = set(found[0].settings.split("; "))
    assert {"beam.width=12", f"hop_model={SETTINGS.hop_model}", "tori.orbit=2.7 0.08 3 0 0"} <= words
    rows, _ = Tori(catalogue, np.zeros(len(catalogue)), tori).choose(
        catalogue.ids > 0, np.random.default_rng(0)
    )
    assert all(ensemble.asteroids <= set(catalogue.ids[rows]) for ensemble in found)


def test_a_search_too_long_for_one_step_goes_on_in_the_next(monkeypatch):
    whole = new_search(["beam"]).step()
    monkeypatch.setattr(ship_search, "_STEP_EFFORT", 1)
    search = new_search(["beam"])
    steps = (search.step() for _ in range(1000))
    assert next(steps) == []
    assert search.paused
    assert next(filter(None, steps)) == whole


def test_the_papers_config_finds_ships_by_both_methods():
    config = read_config(ROOT / "configs" / "paper.toml")
    narrow = dataclasses.replace(config.search, beam=dataclasses.replace(config.search.beam, width=4))
    for method in config.run.methods:
        found = run(new_search([method], settings=narrow), 4)
        assert_flies(found[0], dense_belt()[0])


def test_a_ship_that_leaves_by_a_fly_by_can_be_annealed():
    found = run(new_search(), 2)[0]
    launch, *rest = zip(found.ships[0].bodies, found.ships[0].epochs_mjd, strict=True)
    ship = Ship(*zip(launch, (MARS, launch[1] + 150), *rest, strict=True))
    search = new_search()
    search.steer([dataclasses.replace(found, ships=(ship,), mass_kg=100.0, score=100.0)])
    assert search._annealing.rework()[0].mass_kg > found.mass_kg - 30


def test_an_unknown_method_is_refused():
    with pytest.raises(ValueError, match="guess"):
        new_search(["guess"])


def test_reserved_hold_the_legal_fleet_and_its_reserves():
    reserved = ReservedShips(Catalogue(np.arange(1, 41), np.zeros((40, 7)), np.ones(40)), RULES)
    # The best five average 298 kg and the best seven 297 kg; six ships need 274.7 kg and seven 313.2 kg.
    reserved.add([made_up([asteroid], 301.0 - asteroid) for asteroid in range(1, 13)])
    assert reserved.bar_kg == 289.0
    assert reserved.penalties_kg(5.0)[:14].tolist() == [5.0] * 7 + [4.0, 3.0, 2.0, 1.0, 0.0, 0.0, 0.0]

    taker = made_up([1, 30], 305.0)
    reserved.add([taker])
    assert reserved.holders([1, 30, 31]) == [taker]
    assert len(reserved.held) == 12


def compiled_kernels():
    modules = [module for name, module in sys.modules.items() if name.startswith("orefleet.kernels.")]
    kernels = {each for module in modules for each in vars(module).values() if isinstance(each, Dispatcher)}
    return {(kernel.__name__, str(signature)) for kernel in kernels for signature in kernel.signatures}


def kernels_missed_by_warming_up(belt):
    for warm_up in WARM_UPS:
        warm_up()
    warm = compiled_kernels()
    for method in METHODS:
        assert run(new_search([method], belt=belt), 2)
    assert cooled(small_candidates(), ships=2, work_s=0.1).state.finished.mass_kg > 0
    return compiled_kernels() - warm


@pytest.mark.slow
def test_warming_up_leaves_nothing_to_compile():
    with ProcessPoolExecutor(1, multiprocessing.get_context("spawn")) as fresh_process:
        assert fresh_process.submit(kernels_missed_by_warming_up, dense_belt()).result() == set()
