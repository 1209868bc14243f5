"""Runs the command as a user would."""

import json
import os
import signal
import subprocess
import sys
import time
from contextlib import contextmanager, suppress
from pathlib import Path

BIN = Path(sys.executable).parent
OREFLEET, TWO_RANKS = [BIN / "orefleet"], [BIN / "mpiexec", "-n", "2"]
HANG_S = 240


def ranks(count):
    return [BIN / "mpiexec", "-n", str(count)]


def call(*command, cwd, **environment):
    return subprocess.run(
        command, cwd=cwd, env=os.environ | environment, capture_output=True, text=True, timeout=HANG_S
    )


def contents(folder):
    return {path: path.is_file() and path.read_bytes() for path in folder.rglob("*")}


def verified(result, *flags, cwd):
    check = call(*OREFLEET, "verify", result, *flags, "--json", cwd=cwd)
    assert check.returncode == 0, check.stdout + check.stderr
    return json.loads(check.stdout)


def wait_until(condition):
    give_up_s = time.monotonic() + HANG_S
    while not condition():
        assert time.monotonic() < give_up_s
        time.sleep(0.05)


def descendants(process_id):
    try:
        children = Path(f"/proc/{process_id}/task/{process_id}/children").read_text().split()
    except OSError:
        return []
    return [each for child in map(int, children) for each in (child, *descendants(child))]


def kill(process):
    """SIGKILL for a launcher of ours and all its ranks, as when a node fails."""
    for process_id in (*reversed(descendants(process.pid)), process.pid):
        with suppress(ProcessLookupError):
            os.kill(process_id, signal.SIGKILL)
    process.wait()


@contextmanager
def started(*command, cwd):
    with subprocess.Popen(
        command, cwd=cwd, stdin=subprocess.DEVNULL, stdout=subprocess.PIPE, stderr=subprocess.PIPE, text=True
    ) as process:
        try:
            yield process
        finally:
            if process.poll() is None:
                kill(process)
