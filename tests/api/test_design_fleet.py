"""`design_fleet`, from a program that goes on afterwards."""

import json
import signal
import sys
import warnings

import pytest
from commands import TWO_RANKS, call
from small_belt import small_belt

import orefleet
from orefleet import Belt, InputError, design_fleet

SIGNALS = (signal.SIGINT, signal.SIGTERM, signal.SIGUSR1)
QUICK = {"work_limit": 6, "methods": "anneal", "progress": "silent"}


def process_state():
    return [*map(signal.getsignal, SIGNALS), warnings.showwarning]


@pytest.mark.slow
def test_a_run_is_stopped_by_ctrl_c_and_resumed_in_one_process(tmp_path, monkeypatch, compiled):
    from orefleet.hpc.run import driver

    def interrupted(*arguments, run_job=driver.run_job):
        signal.raise_signal(signal.SIGINT)
        return run_job(*arguments)

    belt, before = Belt(small_belt(400)), process_state()
    options = {"config": {"rules": {"max_ships": 2, "start_mjd": "2035-02-01"}}, "blacklist": belt.ids[::2]}
    with monkeypatch.context() as patch:
        patch.setattr(driver, "run_job", interrupted)
        with pytest.raises(KeyboardInterrupt, match="stopped by SIGINT; resume=True"):
            design_fleet(belt, out=tmp_path / "run", **QUICK, **options)
    assert process_state() == before
    with pytest.raises(InputError, match="already holds a run; add resume=True, or choose another out"):
        design_fleet(belt, out=tmp_path / "run", **QUICK)

    run = design_fleet(out=tmp_path / "run", resume=True, progress="silent")
    assert (run.errors, process_state()) == ([], before)
    assert 1 <= len(run.ships) <= 2
    assert run.visits["epoch_mjd"].min() >= 64359
    assert not set(run.visits["body"]) & set(belt.ids[::2])
    assert run.ships.tolist() == orefleet.open_run(tmp_path / "run").ships.tolist()


@pytest.mark.parametrize(
    ("options", "message"),
    [
        ({"time_limit": "soon"}, "^time_limit: 'soon' is not a time"),
        ({"time_limit": -5}, "^time_limit: '-5s' is not a time"),
        ({"time_limit": "1m", "work_limit": "1m"}, "not both"),
        ({"methods": ["magic"]}, "^methods: 'magic' is not a method"),
        ({"config": {"rules": {"thrust": 1}}}, "^config: rules.thrust: unknown key"),
        ({"allow": [1, 9999]}, "9999 is not an ID"),
        ({"databases": 5}, "^databases: expected a path"),
        ({"belt": "absent.txt"}, "absent.txt"),
    ],
)
def test_bad_input_is_raised_and_nothing_is_written(tmp_path, options, message):
    before = process_state()
    with pytest.raises(InputError, match=message):
        design_fleet(**{"belt": Belt(small_belt(10)), "out": tmp_path / "run"} | options)
    assert (list(tmp_path.iterdir()), process_state()) == ([], before)


@pytest.mark.slow
def test_under_mpiexec_every_rank_gets_the_refusal_and_then_the_fleet(tmp_path, compiled):
    from orefleet.io.inputs.catalogue import write_catalogue

    write_catalogue(tmp_path / "belt.txt", small_belt(400))
    script = f"""
import json, orefleet
belt = orefleet.read_catalogue("belt.txt")
try:
    orefleet.design_fleet(belt, out="run", time_limit="soon")
except orefleet.InputError:
    run = orefleet.design_fleet(belt, out="run", config={{"rules.max_ships": 2}}, **{QUICK})
from mpi4py import MPI
if answers := MPI.COMM_WORLD.gather([run.ships["mass_kg"].sum(), run.errors]):
    print(json.dumps(answers))
"""
    job = call(*TWO_RANKS, sys.executable, "-c", script, cwd=tmp_path)
    assert job.returncode == 0, job.stderr
    mass_kg = orefleet.open_run(tmp_path / "run").ships["mass_kg"].sum()
    assert mass_kg > 0
    assert json.loads(job.stdout) == [[mass_kg, []]] * 2
