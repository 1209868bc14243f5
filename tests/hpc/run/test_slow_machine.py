"""A run keeps its time limit on a machine that slows down. Nothing is timed: work moves a made-up clock."""

from types import SimpleNamespace

import pytest
from seeds import SEED
from small_belt import small_belt

from orefleet import Belt, design_fleet
from orefleet.hpc import clock
from orefleet.hpc.clock import Clock
from orefleet.hpc.run import report

LIMIT_S = 18.0


@pytest.fixture
def machine(monkeypatch):
    """From `slows_at_s` on, all work takes three times its nominal time."""
    machine, charge = SimpleNamespace(now_s=0.0, cpu_s=0.0, slows_at_s=0.0), Clock.charge

    def slowly(self, nominal_s):
        quick_s = min(max(machine.slows_at_s - machine.now_s, 0.0), nominal_s)
        machine.now_s += quick_s + 3 * (nominal_s - quick_s)
        machine.cpu_s += nominal_s
        charge(self, nominal_s)

    monkeypatch.setattr(
        clock, "time", SimpleNamespace(monotonic=lambda: machine.now_s, process_time=lambda: machine.cpu_s)
    )
    monkeypatch.setattr(Clock, "charge", slowly)
    return machine


def test_the_clock_measures_how_slow_the_machine_is_now(machine):
    machine.slows_at_s, own = 20.0, Clock(0.0)
    for nominal_s, slowdown in ((20.0, 1.0), (4.0, 3.0)):
        for _ in range(100):
            own.charge(nominal_s / 100)
        assert own.slowdown() == pytest.approx(slowdown, rel=0.01)


@pytest.mark.slow
@pytest.mark.parametrize(("slows_at_s", "min_kg"), [(4.0, 4000), (10.0, 300)])
def test_a_run_ends_in_time_with_a_fleet(compiled, machine, tmp_path, slows_at_s, min_kg):
    """An early slowdown leaves time for a smaller cooperating fleet. A late one may leave the first ships."""
    machine.slows_at_s = slows_at_s
    results = design_fleet(
        Belt(small_belt(400)), tmp_path, LIMIT_S, methods="anneal,cooperate", seed=SEED, progress="silent"
    )
    assert machine.now_s < LIMIT_S
    assert results.errors == []
    assert results.verdict.mass_kg > min_kg


@pytest.mark.parametrize(
    ("now_s", "slowdown", "is_written"), [(40, 3, True), (45, 3, False), (45, 1, True), (60, 3, True)]
)
def test_the_report_is_left_out_only_if_that_saves_the_limit(monkeypatch, now_s, slowdown, is_written):
    monkeypatch.setattr(report, "_write", lambda *_: "written")
    steps = SimpleNamespace(
        comm=SimpleNamespace(leads=True),
        settings=SimpleNamespace(limit_s=45.0),
        clock=SimpleNamespace(elapsed_s=lambda: now_s, slowdown=lambda: slowdown),
    )
    assert (report.report(steps, None, None) == "written") == is_written
