"""The decorators that compile kernels, and the cache that keeps the result.

numba's own cache misses edits to a callee in another file, and sits in the install folder, which may be
read-only. So each module gets a folder in the user's cache, named by a hash of its source and of all the
kernel modules that it imports. If the user's cache is read-only too, a temporary folder stands in.
"""

import ast
import functools
import hashlib
import inspect
import os
import pickle
import stat
import sys
import tempfile
import uuid
from collections.abc import Callable, Iterator
from contextlib import suppress
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Without "nnan" and "ninf", so that a kernel can still detect NaN and infinity.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}


def _users_cache() -> Path:
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or os.path.expanduser("~/.cache")) / "orefleet" / "kernels"


@functools.cache
def _writable_cache() -> Path | None:
    """The user's, or else a temporary one. It holds code, so nobody else may be able to write there."""
    with suppress(OSError):
        _users_cache().mkdir(parents=True, exist_ok=True)
        tempfile.TemporaryFile(dir=_users_cache()).close()
        return _users_cache()
    with suppress(OSError):
        folder = Path(tempfile.gettempdir(), f"orefleet-kernels-{os.getuid()}")
        folder.mkdir(mode=0o700, exist_ok=True)
        if (folder.lstat().st_mode, folder.lstat().st_uid) == (stat.S_IFDIR | 0o700, os.getuid()):
            return folder
    return None


def _imported_modules(module: Path, source: str) -> Iterator[Path]:
    """The files that its relative imports may stand for. Kernels import one another in no other way."""
    for node in ast.parse(source).body:
        if isinstance(node, ast.ImportFrom) and node.level:
            named = module.parents[node.level - 1].joinpath(*(node.module or "").split("."))
            if named.is_dir():
                yield from (named / f"{alias.name}.py" for alias in node.names)
            else:
                yield named.with_suffix(".py")


@functools.cache
def _source_hash(module: Path) -> str:
    source = module.read_text(encoding="utf-8")
    imported = [_source_hash(each) for each in _imported_modules(module, source) if each.is_file()]
    return hashlib.sha256("".join([source, *imported]).encode()).hexdigest()[:16]


class _CacheFiles:
    """Stands in for numba's `IndexDataCacheFile`, whose numbered files get mixed up when two ranks save.

    A file is named by all that its code depends on, the processor included, so there is no index to share.
    """

    def __init__(self, folders: list[Path], name: str, origin: object, numbas_own: Any) -> None:
        """It loads from any of the folders, and saves to the first."""
        from numba.core.serialize import dumps

        counts = [len(inspect.signature(each).parameters) for each in (numbas_own.load, numbas_own.save)]
        if counts != [1, 2]:
            raise TypeError("numba's cache files have another interface")
        self._folders, self._name, self._origin = folders, name, origin
        self._dumps: Callable[[object], bytes] = dumps
        self._numbas_own = numbas_own

    def __getattr__(self, name: str) -> Any:
        return getattr(self._numbas_own, name)

    def load(self, key: object) -> object:
        for folder in self._folders:
            with suppress(OSError, EOFError, pickle.UnpicklingError):
                return pickle.loads((folder / self._file_name(key)).read_bytes())
        return None

    def save(self, key: object, compiled: object) -> None:
        """A folder that is full or read-only costs the next run a compilation, and nothing else."""
        temporary = self._folders[0] / f".{uuid.uuid4().hex}.tmp"
        try:
            temporary.write_bytes(self._dumps(compiled))
            temporary.replace(self._folders[0] / self._file_name(key))
        except OSError:
            with suppress(OSError):
                temporary.unlink()

    def _file_name(self, key: object) -> str:
        return f"{self._name}-{hashlib.sha256(repr((self._origin, key)).encode()).hexdigest()[:24]}.nbc"


def _cached(function: Callable[..., Any], options: dict[str, Any], cache: Path) -> Any:
    source_hash = _source_hash(Path(function.__code__.co_filename))
    users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
    numba.config.CACHE_DIR = str(cache / source_hash)  # type: ignore[attr-defined]
    try:
        dispatcher: Any = numba.njit(cache=True, error_model="numpy", **options)(function)
    finally:
        numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]
    folders = [each / source_hash for each in dict.fromkeys([cache, _users_cache()])]
    flags = {name: sorted(each) if isinstance(each, set) else each for name, each in options.items()}
    origin = function.__code__.co_firstlineno, flags, numba.__version__, sys.version
    # These names are private to numba. Where they have changed, its own files serve.
    with suppress(AttributeError, ImportError, TypeError, ValueError):
        numbas_own = dispatcher._cache._cache_file
        dispatcher._cache._cache_file = _CacheFiles(folders, function.__name__, origin, numbas_own)
    return dispatcher


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        if cache := _writable_cache():
            with suppress(RuntimeError):  # numba's, if it cannot make its folder after all
                return cast(Function, _cached(function, options, cache))
        return cast(Function, numba.njit(error_model="numpy", **options)(function))

    return decorate


#: Strict IEEE arithmetic.
strict_kernel = _compiler()
#: May reorder arithmetic and fuse multiplications with additions.
kernel = _compiler(fastmath=_FAST_MATH)
#: For inner loops: no reference counting, so no allocation, and the inputs must be finite.
hot_kernel = _compiler(fastmath=True, _nrt=False)
#: A hot kernel that is merged into its callers, so that their loops can vectorise.
inline_kernel = _compiler(fastmath=True, _nrt=False, forceinline=True)
