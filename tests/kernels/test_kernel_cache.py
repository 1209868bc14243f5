"""The cache of compiled kernels, as several processes share it."""

import json
import sys

import pytest
from commands import call

pytestmark = pytest.mark.slow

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
    run = call(*command, cwd=folder, **{"NUMBA_CACHE_DIR": str(folder / "cache"), **environment})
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


@pytest.mark.parametrize(
    ("import_line", "callee"),
    [("from ..lower.factor import factor", "factor"), ("from ..lower import factor", "factor.factor")],
)
def test_an_edit_to_a_callee_in_another_sub_package_compiles_again(tmp_path, import_line, callee):
    for folder in ("lower", "upper"):
        (tmp_path / "package" / folder).mkdir(parents=True)
    factor = KERNEL.replace("doubled(x)", "factor()").replace("2 * x", "2")
    (tmp_path / "package/lower/factor.py").write_text(factor)
    (tmp_path / "package/upper/caller.py").write_text(import_line + KERNEL.replace("2 *", f"{callee}() *"))
    (tmp_path / "sample.py").write_text("from package.upper.caller import doubled")
    assert doubled(tmp_path, 2) == ([4], 0)
    assert doubled(tmp_path, 2) == ([4], 1)
    (tmp_path / "package/lower/factor.py").write_text(factor.replace("2", "30"))
    assert doubled(tmp_path, 2) == ([60], 0)


def unwritable(folder):
    """Places under a file, which not even root can make."""
    (folder / "sample.py").write_text(KERNEL)
    (folder / "__pycache__").touch()
    (folder / "tmp").mkdir()
    return {"HOME": str(folder / "sample.py"), "XDG_CACHE_HOME": "", "TMPDIR": str(folder / "tmp")}


def test_with_a_read_only_install_and_home_a_private_temporary_folder_serves(tmp_path):
    environment = unwritable(tmp_path) | {"NUMBA_CACHE_DIR": ""}
    assert [doubled(tmp_path, 2, **environment) for _ in range(2)] == [([4], 0), ([4], 1)]
    (folder,) = (tmp_path / "tmp").iterdir()
    folder.chmod(0o777)  # anyone could have put code there
    assert doubled(tmp_path, 2, **environment) == ([4], 0)


@pytest.mark.parametrize(
    "change",
    [
        """from numba.core import caching
text = open(caching.__file__).read().replace("_cache_file", "_files")
exec(text, vars(caching))
import numba.core.dispatcher as module; module.FunctionCache = caching.FunctionCache""",
        """from numba.core import caching
text = open(caching.__file__).read().replace("load(self, key)", "load(self, key, more)")
exec(text.replace("_cache_file.load(key)", "_cache_file.load(key, 1)"), vars(caching))
import numba.core.dispatcher as module; module.FunctionCache = caching.FunctionCache""",
    ],
    ids=["an attribute is renamed", "a method has another argument"],
)
def test_numba_s_own_cache_serves_where_its_private_names_have_changed(tmp_path, change):
    (tmp_path / "sample.py").write_text(change + KERNEL)
    assert [doubled(tmp_path, 2) for _ in range(2)] == [([4], 0), ([4], 1)]
    assert list(tmp_path.glob("cache/**/*.nbi"))
