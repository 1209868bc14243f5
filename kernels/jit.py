"""The decorators that compile kernels, and the cache that keeps the result.

numba's own cache misses edits to a callee in another file, and sits in the install folder, which may be
read-only. So each module gets a folder in the user's cache, named by a hash of its source and of all the
kernel modules that it imports.
"""

import functools
import hashlib
import os
import re
from collections.abc import Callable
from pathlib import Path
from typing import Any, TypeVar, cast

import numba

Function = TypeVar("Function", bound=Callable[..., Any])

# Without "nnan" and "ninf", so that a kernel can still detect NaN and infinity.
_FAST_MATH = {"nsz", "arcp", "contract", "afn", "reassoc"}
_SIBLING_IMPORT = re.compile(r"^from \.(\w+) import", re.MULTILINE)


def cache_folder() -> Path:
    """Where compiled kernels are kept: NUMBA_CACHE_DIR if it is set, else the user's cache."""
    if chosen := os.environ.get("NUMBA_CACHE_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "orefleet" / "kernels"


@functools.cache
def _source_hash(module: Path) -> str:
    source = module.read_text(encoding="utf-8")
    imported = [_source_hash(module.with_name(f"{name}.py")) for name in _SIBLING_IMPORT.findall(source)]
    return hashlib.sha256("".join([source, *imported]).encode()).hexdigest()[:16]


def _compiler(**options: Any) -> Callable[[Function], Function]:
    def decorate(function: Function) -> Function:
        users_folder = numba.config.CACHE_DIR  # type: ignore[attr-defined]
        folder = cache_folder() / _source_hash(Path(function.__code__.co_filename))
        numba.config.CACHE_DIR = str(folder)  # type: ignore[attr-defined]
        try:
            return cast(Function, numba.njit(cache=True, error_model="numpy", **options)(function))
        finally:
            numba.config.CACHE_DIR = users_folder  # type: ignore[attr-defined]

    return decorate


#: Strict IEEE arithmetic.
strict_kernel = _compiler()
#: May reorder arithmetic and fuse multiplications with additions.
kernel = _compiler(fastmath=_FAST_MATH)
#: For inner loops: no reference counting, so no allocation, and the inputs must be finite.
hot_kernel = _compiler(fastmath=True, _nrt=False)
#: A hot kernel that is merged into its callers, so that their loops can vectorise.
inline_kernel = _compiler(fastmath=True, _nrt=False, forceinline=True)
