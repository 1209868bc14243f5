"""Downloads the organisers' files into the user's cache. Nothing else in orefleet uses the network."""

import hashlib
import os
import time
from collections.abc import Sequence
from dataclasses import dataclass
from http.client import HTTPException, IncompleteRead
from pathlib import Path
from urllib.error import HTTPError, URLError
from urllib.request import urlopen

from ..atomic import replacing

_ORGANISERS = "https://gtoc12.tsinghua.edu.cn/prod-api/common/downloadProblemFile?fileName="
_PORTAL = "http://sophia.estec.esa.int/gtoc_portal/wp-content/uploads/2023/07/"
_MAX_BYTES, _CHUNK_BYTES = 32_000_000, 2**16


@dataclass(frozen=True)
class OfficialFile:
    name: str
    sha256: str
    sources: tuple[str, ...]  # each is followed by the name

    @property
    def path(self) -> Path:
        return data_folder() / self.name

    def is_fetched(self) -> bool:
        return self.path.is_file() and hashlib.sha256(self.path.read_bytes()).hexdigest() == self.sha256


CATALOGUE = OfficialFile(
    "GTOC12_Asteroids_Data.txt",
    "99a42cc30d4498d99b8acf507790ab74f040ff2e202ef6c8e90bbb39b6c46675",
    (_ORGANISERS, _PORTAL),
)
BONUS = OfficialFile(
    "bonus_coefficients.txt",
    "e8a3795e599556ed5b66713ab1fa176de93ef37f93cb2a4a87d561539b1caa21",
    (_ORGANISERS,),
)


class FetchError(Exception):
    """Its text names each address that was tried, and why it failed."""


def data_folder() -> Path:
    if chosen := os.environ.get("OREFLEET_DATA_DIR"):
        return Path(chosen)
    return Path(os.environ.get("XDG_CACHE_HOME") or Path.home() / ".cache") / "orefleet" / "data"


def fetch(file: OfficialFile, sources: Sequence[str], timeout_s: float) -> None:
    """From the first source that gives the right content in time. Nothing else is ever stored."""
    failures = []
    for url in (source + file.name for source in sources):
        try:
            content = _download(url, timeout_s)
            if (found := hashlib.sha256(content).hexdigest()) != file.sha256:
                raise FetchError(f"its SHA-256 is {found[:12]}..., not the official {file.sha256[:12]}...")
        except (OSError, HTTPException, ValueError, FetchError) as error:
            failures.append(f"{url}: {_cause(error, timeout_s)}")
            continue
        try:
            file.path.parent.mkdir(parents=True, exist_ok=True)
            with replacing(file.path) as temporary:
                temporary.write_bytes(content)
        except OSError as error:
            raise FetchError(f"{file.path}: cannot be written: {error.strerror}") from error
        return
    raise FetchError("; ".join(failures))


def _download(url: str, timeout_s: float) -> bytes:
    end_s, content = time.monotonic() + timeout_s, bytearray()
    with urlopen(url, timeout=timeout_s) as response:
        while chunk := response.read1(_CHUNK_BYTES):
            content += chunk
            if len(content) > _MAX_BYTES:
                raise FetchError(f"larger than the limit of {_MAX_BYTES:,} bytes")
            if time.monotonic() > end_s:  # the socket's own limit never ends a trickle
                raise TimeoutError
        if response.length:  # the bytes that were promised and have not come
            raise IncompleteRead(b"")
    return bytes(content)


def _cause(error: object, timeout_s: float) -> str:
    if isinstance(error, HTTPError):
        return f"HTTP status {error.code}"
    if isinstance(error, URLError):
        return _cause(error.reason, timeout_s)
    if isinstance(error, TimeoutError):
        return f"timed out after {timeout_s:g} s"
    if isinstance(error, IncompleteRead | ConnectionResetError):
        return "the connection was cut"
    return "not a valid HTTP exchange" if isinstance(error, HTTPException) else str(error)
