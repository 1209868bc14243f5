"""Times `orefleet --help`, and the start of a run with a cold and with a warm cache of kernels."""

import argparse
import os
import re
import subprocess
import sys
import tempfile
import time
from pathlib import Path

_PROGRAMS = Path(sys.executable).parent
_HELP_REPEATS = 5
_LOG_LINE = re.compile(r"([\d.]+) s  (\w+): (started|done)")


def help_seconds() -> float:
    start_s = time.perf_counter()
    subprocess.run([_PROGRAMS / "orefleet", "--help"], check=True, stdout=subprocess.DEVNULL)
    return time.perf_counter() - start_s


def start_seconds(ranks: int, cache: str, flags: list[str]) -> tuple[float, float]:
    """(the time of compiling, the time until the databases begin), from a run that is then stopped."""
    with tempfile.TemporaryDirectory() as folder:
        command = [_PROGRAMS / "mpiexec", "-n", str(ranks), _PROGRAMS / "orefleet", "run", *flags]
        command += ["--out", Path(folder) / "run", "--time-limit", "10m", "--progress", "lines"]
        environment = os.environ | {"NUMBA_CACHE_DIR": cache}
        log, seen_s = [], {}
        streams = {"stdout": subprocess.DEVNULL, "stderr": subprocess.PIPE}
        with subprocess.Popen(command, env=environment, text=True, **streams) as run:
            for line in run.stderr:
                log.append(line)
                if event := _LOG_LINE.search(line):
                    seen_s[event[2], event[3]] = float(event[1])
                if ("databases", "started") in seen_s:
                    run.terminate()
                    run.communicate()
                    compiling_s = seen_s["compile", "done"] - seen_s["compile", "started"]
                    return compiling_s, seen_s["databases", "started"]
    sys.exit(f"the run ended before its databases:\n{''.join(log)}")


def main() -> None:
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("--catalogue", help="the synthetic belt by default")
    parser.add_argument("--ranks", type=int, nargs="+", default=[1, 2])
    arguments = parser.parse_args()
    flags = ["--catalogue", arguments.catalogue] if arguments.catalogue else []
    print(
        f"--help: {min(help_seconds() for _ in range(_HELP_REPEATS)):.2f} s, best of {_HELP_REPEATS}",
        flush=True,
    )
    for ranks in arguments.ranks:
        with tempfile.TemporaryDirectory() as cache:
            compiling_s, _ = start_seconds(ranks, cache, flags)
            _, working_s = start_seconds(ranks, cache, flags)
        print(
            f"ranks: {ranks}, compiling from cold: {compiling_s:.1f} s, working when warm: {working_s:.1f} s"
        )


if __name__ == "__main__":
    main()
