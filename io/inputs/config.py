"""The run's settings, from TOML and flags. Each section is a frozen dataclass, and each key a field of it.

A number may be 0 if its default is, or if its field has `metadata={"zero": True}`.
"""

import difflib
import json
import math
import re
import tomllib
from bisect import bisect_left
from collections.abc import Callable, Mapping
from dataclasses import asdict, dataclass, field, fields, is_dataclass, replace
from pathlib import Path
from typing import Any, TypeVar

import numpy as np
import tomli_w

from ...mission.databases.screen import DatabaseSettings
from ...mission.errors import InputError
from ...mission.fleet_search import settings as cooperation
from ...mission.fleet_search.settings import CooperationSettings
from ...mission.problem.dates import to_mjd
from ...mission.problem.rules import Rules
from ...mission.selection.pool import PoolSettings
from ...mission.ship_search import search
from ...mission.ship_search.search import SearchSettings
from .text import line_error, quoted, read_text

METHODS = (*search.METHODS, cooperation.METHOD)

_LIMIT_BYTES = 50_000
_MAX_INTEGER = 2**63 - 1
_UNITS_S = {"d": 86400.0, "h": 3600.0, "m": 60.0, "s": 1.0}
_DURATION = re.compile("".join(rf"(?:(\d+(?:\.\d+)?){unit})?" for unit in _UNITS_S))
_KINDS = {
    bool: "true or false",
    int: "a whole number",
    float: "a number",
    str: "text in quotes",
    tuple: "a list in brackets",
}
_EARLIER_SPELLINGS: dict[tuple[str, ...], str] = {("cooperate", "crew_ranks"): "island_ranks"}
_TOML_PLACE = re.compile(r" \(at (?:line (\d+), column \d+|end of document)\)")
# Strings of the four kinds, comments, brackets, and the ends of lines.
_TOML_TOKEN = re.compile(
    r'"""(?:\\.|[^\\])*?"{3,5}|"(?:\\.|[^\\"])*"|' r"'''.*?'{3,5}|'[^']*'|#[^\n]*|[][{}\n]|\Z", re.DOTALL
)

Settings = TypeVar("Settings", bound=Any)


@dataclass(frozen=True)
class RunSettings:
    time_limit: str = "10m"
    work_limit: str = ""  # takes the place of the time limit
    seed: int = 0
    methods: tuple[str, ...] = METHODS
    exchange_interval_s: float = 4.0

    def __post_init__(self) -> None:
        for limit in (self.time_limit, self.work_limit or self.time_limit):
            if not 0 < duration_s(limit) < math.inf:
                raise ValueError(f"{quoted(limit)} is not a time such as 90s, 10m or 1h30m")
        if not self.methods:
            raise ValueError(f"choose at least one of {', '.join(METHODS)}")
        if unknown := [method for method in self.methods if method not in METHODS]:
            raise ValueError(f"{quoted(unknown[0])} is not a method; choose from {', '.join(METHODS)}")

    @property
    def limit_s(self) -> float:
        return duration_s(self.work_limit or self.time_limit)


def duration_s(text: str) -> float:
    """NaN if it is not a time such as 1h30m."""
    parts = _DURATION.fullmatch(text)
    if parts is None:
        return math.nan
    return sum(float(n) * unit_s for n, unit_s in zip(parts.groups("0"), _UNITS_S.values(), strict=True))


@dataclass(frozen=True)
class Config:
    run: RunSettings = field(default_factory=RunSettings)
    databases: DatabaseSettings = field(default_factory=DatabaseSettings)
    search: SearchSettings = field(default_factory=SearchSettings)
    cooperate: CooperationSettings = field(default_factory=CooperationSettings)
    pool: PoolSettings = field(default_factory=PoolSettings)
    rules: Rules = field(default_factory=Rules)


class _BadKeyError(Exception):
    def __init__(self, keys: tuple[str, ...], cause: str) -> None:
        super().__init__(f"{'.'.join(key if key.isidentifier() else quoted(key) for key in keys)}: {cause}")
        self.keys, self.cause = keys, cause


def read_config(source: Path | Mapping[str, Any] | None, defaults: Config | None = None) -> Config:
    """The defaults, overridden by a file, or by a mapping of the same sections."""
    config = defaults or Config()
    if not isinstance(source, Mapping):
        return parse_config(read_text(source, _LIMIT_BYTES), source, config) if source else config
    try:
        return _configured(_nested(source, (), {}), config)
    except _BadKeyError as error:
        raise InputError(f"config: {error}") from None


def flag_name(option: str) -> str:
    return f"--{option.replace('_', '-')}"


def with_run_options(
    config: Config, options: Mapping[str, object], name_of: Callable[[str], str] = flag_name
) -> Config:
    """Overrides keys of the [run] section. A refusal calls each as the user does."""
    try:
        return _updated(config, {"run": options}, ())
    except _BadKeyError as error:
        raise InputError(f"{name_of(error.keys[-1])}: {error.cause}") from None


def format_config(config: Config) -> str:
    """TOML that gives every key."""
    return tomli_w.dumps(asdict(config))


def parse_config(text: str, path: Path, defaults: Config | None = None) -> Config:
    try:
        return _configured(tomllib.loads(text), defaults or Config())
    except _BadKeyError as error:
        line = _line_of(error.keys, text) or _line_of(("rules",), text)  # a default may not suit the rules
        raise line_error(path, line, str(error)) from None
    except (ValueError, RecursionError) as error:
        place = _TOML_PLACE.search(str(error))
        line = int(place[1]) if place and place[1] else text.rstrip().count("\n") + 1
        words = quoted(text.split("\n")[line - 1].strip())
        raise line_error(
            path, line, f"{words} is not valid TOML: {_TOML_PLACE.sub('', str(error))}"
        ) from None


def _configured(table: Mapping[str, Any], defaults: Config) -> Config:
    rules = _updated(defaults.rules, table.get("rules", {}), ("rules",))
    if rules != defaults.rules:
        defaults = replace(defaults, databases=DatabaseSettings.for_rules(rules))
    config = _updated(defaults, table, ())
    _check_against_rules(config.databases, config.rules)
    return config


def _nested(mapping: Mapping[str, Any], keys: tuple[str, ...], table: dict[str, Any]) -> dict[str, Any]:
    """Fills the table as TOML would: a key with dots is one of a section."""
    for key, value in mapping.items():
        *sections, last = path = (*keys, *str(key).split("."))
        if isinstance(value, Mapping):
            _nested(value, path, table)
            continue
        section = table
        for name in sections:
            if not isinstance(section := section.setdefault(name, {}), dict):
                break
        if not isinstance(section, dict) or last in section:
            raise _BadKeyError(path, "is given twice")
        section[last] = plain_value(value)
    return table


def plain_value(value: object) -> Any:
    """As TOML would hold it, with Python's numbers and lists for NumPy's. A date or a path becomes text."""

    def fallback(each: object) -> object:
        return (
            each.tolist()
            if isinstance(each, np.generic | np.ndarray) and each.dtype.kind != "M"
            else str(each)
        )

    return json.loads(json.dumps(value, default=fallback))


def _check_against_rules(databases: DatabaseSettings, rules: Rules) -> None:
    window_days = rules.end_mjd - rules.start_mjd
    for section, settings in ((("databases",), databases), (("databases", "problems"), databases.problems)):
        for key, value in vars(settings).items():
            if key.endswith("_days") and np.max(value, initial=0.0) > window_days:
                raise _BadKeyError((*section, key), f"must be within the mission's {window_days:g} days")
        if not rules.dry_mass_kg < settings.return_mass_kg:
            cause = f"is {settings.return_mass_kg:g}, but must be more than rules.dry_mass_kg"
            raise _BadKeyError((*section, "return_mass_kg"), cause)


def _updated(settings: Settings, table: object, keys: tuple[str, ...]) -> Settings:
    if not isinstance(table, Mapping):
        raise _BadKeyError(keys, f"must be a section, as in [{'.'.join(keys)}]")
    known = {each.name: each for each in fields(settings)}
    changes = {}
    for spelling, value in table.items():
        key: str = _EARLIER_SPELLINGS.get((*keys, spelling)) or spelling
        if key not in known:
            close = difflib.get_close_matches(key, known, n=1)
            hint = f"did you mean {close[0]}?" if close else f"choose from {', '.join(known)}"
            raise _BadKeyError((*keys, key), f"unknown key; {hint}")
        if is_dataclass(getattr(settings, key)):
            changes[key] = _updated(getattr(settings, key), value, (*keys, key))
        else:
            default, may_be_zero = getattr(type(settings)(), key), known[key].metadata.get("zero", False)
            changes[key] = _like_default(default, value, (*keys, spelling), may_be_zero)
    try:
        return replace(settings, **changes)
    except ValueError as error:
        culprit = [key for key in changes if _refusal(settings, key, changes[key]) == str(error)][:1]
        raise _BadKeyError((*keys, *culprit), str(error)) from None


def _refusal(settings: Any, key: str, value: object) -> str | None:
    try:
        replace(settings, **{key: value})
    except ValueError as error:
        return str(error)
    return None


def _like_default(default: Any, value: Any, keys: tuple[str, ...], may_be_zero: bool) -> Any:
    """The value, if it is of the default's kind. No number is negative, and an epoch may be a date."""
    kind, may_be_zero = type(default), may_be_zero or default == 0
    if keys[-1].endswith("_mjd") and kind is float and not isinstance(value, list | dict):
        try:
            return to_mjd(value)
        except InputError as error:
            raise _BadKeyError(keys, str(error)) from None
    if kind is tuple and isinstance(value, list):
        return tuple(_like_default(default[0], item, keys, may_be_zero) for item in value)
    if type(value) is not kind and (kind, type(value)) != (float, int):
        raise _BadKeyError(keys, f"must be {_KINDS[kind]}, not {quoted(str(value))}")
    if kind in (int, float) and not (value > 0 or (value == 0 and may_be_zero)):
        raise _BadKeyError(keys, f"must be {'0 or more' if may_be_zero else 'more than 0'}, not {value}")
    if kind in (int, float) and value > _MAX_INTEGER:
        raise _BadKeyError(keys, "is too large")
    return kind(value)


def _line_of(keys: tuple[str, ...], text: str) -> int:
    """tomllib keeps no positions, so this bisects for the first statement with the key. 0 if none has it."""

    def gives_key(end: int) -> bool:
        table: Any = tomllib.loads(text[:end])
        for key in keys:
            table = table.get(key) if isinstance(table, dict) else None
        return table is not None

    ends, depth = [0], 0
    for token in _TOML_TOKEN.finditer(text):
        depth += (token[0] in ("[", "{")) - (token[0] in ("]", "}"))
        if token[0] in ("\n", "") and not depth:
            ends.append(token.end())
    statement = bisect_left(ends, True, key=gives_key)
    return text.count("\n", 0, ends[statement - 1]) + 1 if statement < len(ends) else 0
