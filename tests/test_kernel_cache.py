"""The cache of compiled kernels, as several processes share it."""

import json
import sys

from commands import call

KERNEL = """
from orefleet.kernels.jit import kernel

@kernel
def doubled(x):
    return 2 * x
"""
SCRIPT = """
import json, sys
from sample import doubled
print(json.dumps([[doubled(x) for x in json.loads(sys.argv[1])], len(doubled.stats.cache_hits)]))
"""


def doubled(folder, *numbers, **environment):
    """(the answers, how many signatures came from the cache)."""
    command = sys.executable, "-c", SCRIPT, json.dumps(numbers)
    run = call(*command, cwd=folder, NUMBA_CACHE_DIR=str(folder / "cache"), **environment)
    assert run.returncode == 0, run.stderr
    return tuple(json.loads(run.stdout))


def test_what_two_processes_saved_unaware_of_each_other_serves_a_third(tmp_path):
    (tmp_path / "sample.py").write_text(KERNEL)
    assert doubled(tmp_path, 2) == ([4], 0)
    first = {path: path.read_bytes() for path in tmp_path.rglob("*.nb?")}
    for path in first:
        path.unlink()
    assert doubled(tmp_path, 0.25) == ([0.5], 0)
    for path, content in first.items():  # the first one's files arrive last
        path.write_bytes(content)
    assert doubled(tmp_path, 2, 0.25) == ([4, 0.5], 2)


def test_a_cut_file_another_processor_and_an_edit_each_compile_again(tmp_path):
    (tmp_path / "sample.py").write_text(KERNEL)
    doubled(tmp_path, 2)
    (path,) = tmp_path.rglob("*.nbc")
    path.write_bytes(path.read_bytes()[:100])
    assert doubled(tmp_path, 2) == ([4], 0)
    assert doubled(tmp_path, 2, NUMBA_CPU_NAME="generic") == ([4], 0)
    assert doubled(tmp_path, 2) == ([4], 1)
    (tmp_path / "sample.py").write_text(KERNEL.replace("2 *", "30 *"))
    assert doubled(tmp_path, 2) == ([60], 0)
