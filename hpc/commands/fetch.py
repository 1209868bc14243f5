"""`orefleet fetch`."""

import argparse
import sys

from ...mission.errors import InputError
from ..clock import Clock
from ..console import print_json
from ..exit_codes import DONE, FAILED

SUMMARY = "download the official catalogue and bonus table, and check their hashes"

_LONGEST_TIMEOUT_S = 86400


def add_arguments(parser: argparse.ArgumentParser) -> None:
    parser.add_argument("--url", metavar="URL", help="a mirror: the address that the files' names follow")
    parser.add_argument("--timeout", type=float, default=120, metavar="S", help="for a file (default: 120 s)")


def execute(arguments: argparse.Namespace, clock: Clock) -> int:
    from ...io.inputs import fetch

    if not 0 < arguments.timeout <= _LONGEST_TIMEOUT_S:
        raise InputError(f"--timeout: must be more than 0, and at most {_LONGEST_TIMEOUT_S}")
    mirrors = None if arguments.url is None else [_prefix(arguments.url)]
    paths: dict[str, str | None] = {}
    for key, file in (("catalogue", fetch.CATALOGUE), ("bonus", fetch.BONUS)):
        try:
            if not file.is_fetched():
                fetch.fetch(file, mirrors or file.sources, arguments.timeout)
            paths[key] = str(file.path)
        except fetch.FetchError as error:
            print(f"orefleet: {error}", file=sys.stderr)
            paths[key] = None
    if arguments.json:
        print_json(paths)
    else:
        print("".join(f"{key}: {path}\n" for key, path in paths.items() if path), end="")
    return DONE if all(paths.values()) else FAILED


def _prefix(url: str) -> str:
    if not url.startswith(("http://", "https://")):
        raise InputError("--url: must start with http:// or https://")
    return url if url.endswith(("/", "=")) else f"{url}/"
