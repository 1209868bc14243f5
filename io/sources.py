"""Where a command's catalogue and rules come from: the file that the user names, a run, or a default."""

import os
from dataclasses import fields, replace
from pathlib import Path
from typing import NamedTuple

import h5py
import numpy as np

from ..mission.errors import InputError
from ..mission.problem.catalogue import Catalogue
from ..mission.problem.rules import Rules
from ..mission.problem.synthetic import synthetic_belt
from ..mission.verify.faults import Fault
from .hdf5.run_file import reading_store, stored_catalogue, stored_rules
from .inputs import fetch
from .inputs.bonus_table import read_bonus
from .inputs.catalogue import describe_catalogue, read_catalogue
from .inputs.config import read_config
from .names import STORE_NAME


def load_catalogue(
    path: Path | str | None,
    bonus_path: Path | str | None,
    stored: Catalogue | None = None,
    option: str = "--catalogue",
) -> Catalogue:
    """The first of: this file or run, the stored one, the fetched one, and the synthetic belt.

    `option` is what the user calls the path.
    """
    if path and is_hdf5(store := Path(path) / STORE_NAME if os.path.isdir(path) else Path(path)):
        belt = _stored_catalogue(store, option=option)
        stored, path = belt and replace(belt, bonus=np.ones(len(belt))), None
    if stored and not path:
        return replace(stored, bonus=read_bonus(bonus_path, stored)) if bonus_path else stored
    if path or fetch.CATALOGUE.path.exists():
        return read_catalogue(path or fetch.CATALOGUE.path, bonus_path)
    if bonus_path:
        raise InputError(f"{bonus_path}: a bonus table needs the {option} that it belongs to")
    return synthetic_belt()


class Mission(NamedTuple):
    path: Path  # of the solution or the itinerary
    catalogue: Catalogue
    rules: Rules
    notes: list[str]  # for the user
    hint: str  # for a user whose file then fails


def open_mission(
    path: Path, name: str, catalogue_path: Path | None, bonus_path: Path | None, rules_path: Path | None
) -> Mission:
    """A file, or the one of this name in a run's folder. The run supplies what the user does not."""
    store, stored, hint = None, None, ""
    if os.path.isdir(path) or is_hdf5(path):
        store = path / STORE_NAME if os.path.isdir(path) else path
        if not os.path.exists(store) and store != path:  # a folder with only that file
            store, path = None, path / name
        else:
            stored, path = _stored_catalogue(store, is_needed=not catalogue_path), store.with_name(name)
            if not path.exists():
                raise InputError(f"{path.parent}: the run has no {name}, as it has found no fleet yet")
    elif os.path.exists(path.parent / STORE_NAME) and not (catalogue_path and rules_path):
        hint = f"to use the catalogue and rules of the run, give its folder, {path.parent}"
    catalogue = load_catalogue(catalogue_path, bonus_path, stored)
    if stored and not bonus_path and stored.fingerprint == catalogue.fingerprint:
        catalogue = stored
    notes = [describe_catalogue(catalogue, catalogue_path)] if catalogue.left_out and catalogue_path else []
    if catalogue.synthetic and not (stored or catalogue_path):
        notes.append("no --catalogue, so using the synthetic belt")
    rules = load_rules(rules_path or store)
    return Mission(path, catalogue, rules, notes + unused_rules_notes(catalogue_path, rules), hint)


def unused_rules_notes(catalogue_path: Path | None, rules: Rules, advice: str = "") -> list[str]:
    """For a user who gives a run as the catalogue, and may expect its rules where GTOC12's apply."""
    if (
        rules != Rules()
        or not catalogue_path
        or not (os.path.isdir(catalogue_path) or is_hdf5(catalogue_path))
    ):
        return []
    own, advice = load_rules(catalogue_path), advice or f"add --rules {catalogue_path}"
    return [
        f"--catalogue takes only the asteroids of {catalogue_path}, so the rules are GTOC12's, with {name} = "
        f"{getattr(rules, name)} and not its {getattr(own, name)}; {advice}"
        for name in _differences(rules, own)[:1]
    ]


def _stored_catalogue(path: Path, is_needed: bool = True, option: str = "--catalogue") -> Catalogue | None:
    with reading_store(path) as file:
        catalogue = stored_catalogue(file)
    if catalogue is None and is_needed:
        raise InputError(f"{path}: does not hold its catalogue; give the catalogue's own file with {option}")
    return catalogue


def load_rules(path: Path | None) -> Rules:
    """From a config, a run.h5 or a run's folder. With none, those of GTOC12."""
    if path and os.path.isdir(path):
        path = path / STORE_NAME
    if path is None or not is_hdf5(path):
        return read_config(path).rules
    with reading_store(path) as file:
        return stored_rules(file)


def is_hdf5(path: Path) -> bool:
    """Or is named so. A pipe is not touched, since it can be read only once."""
    return path.suffix == ".h5" or (os.path.isfile(path) and os.access(path, os.R_OK) and h5py.is_hdf5(path))


def invalid_on(catalogue: Catalogue, fault: Fault) -> str:
    """The end of the message about a solution that may have been made for another mission."""
    belt = "the synthetic belt" if catalogue.synthetic else "this catalogue"
    return f"{belt} ({fault}); does it need another --catalogue, or other --rules?"


def require_same_rules(path: Path, rules: Rules, other_path: Path, other_rules: Rules) -> None:
    for name in _differences(rules, other_rules):
        value, other = getattr(rules, name), getattr(other_rules, name)
        raise InputError(f"{path}: was made with {name} = {value}, but {other_path} has {other}")


def _differences(rules: Rules, others: Rules) -> list[str]:
    return [each.name for each in fields(Rules) if getattr(rules, each.name) != getattr(others, each.name)]
