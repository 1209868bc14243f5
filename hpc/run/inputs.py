"""Reads and checks all that a request names, before its folder is touched."""

from collections.abc import Mapping, Sequence
from contextlib import ExitStack
from dataclasses import dataclass
from pathlib import Path

import numpy as np

from ...io.hdf5.checkpoint import Checkpoint, Shortlist, shortlisted
from ...io.inputs.asteroid_list import listed_catalogue
from ...io.inputs.config import Config
from ...io.names import CHECKPOINT_NAME, STORE_NAME
from ...io.sources import load_catalogue, unused_rules_notes
from ...mission.errors import InputError
from ...mission.fleet_search.ranking import promising_order
from ...mission.problem.catalogue import Catalogue
from ...mission.selection.pool import Pool
from .databases import check_inputs
from .folder import claim_folder
from .request import RunRequest
from .saved import read_saved, why_databases_are_lost

MAX_SEARCHED = 150_000  # asteroids; the searches' tables grow with them, and no run gets through more


@dataclass(frozen=True)
class Inputs:
    config: Config
    whole_catalogue: Catalogue
    shortlist: Shortlist | None
    saved: Checkpoint  # for a new run, an empty one
    lost_databases: str = ""  # the cause, if a resumed run must build them again
    notes: Sequence[str] = ()  # warnings for the user

    @property
    def catalogue(self) -> Catalogue:
        return shortlisted(self.whole_catalogue, self.shortlist)


def read_inputs(request: RunRequest, held: ExitStack) -> Inputs:
    """The folder is then ours until `held` lets go of it."""
    folder, path = request.out, request.out / CHECKPOINT_NAME
    saved, record = read_saved(folder) if request.resume and path.exists() else (None, None)
    config = request.configured(saved.config if saved else Config())
    whole = _catalogue(request, record.catalogue if record else None)
    shortlist = _shortlist(request, whole, config, saved)
    if saved:
        if what := saved.difference_from(shortlisted(whole, shortlist)):
            if record or request.catalogue:
                raise InputError(f"{path}: this run began with another {what}")
            raise InputError(
                f"{folder / STORE_NAME}: is missing; give the run's {request.name_of('catalogue')}"
            )
        if config.rules != saved.config.rules:
            source = "config" if isinstance(request.config, Mapping) else request.config
            raise InputError(f"{source}: the run in {folder} began under other [rules]")
    check_inputs(request.databases, config, whole)
    source_path = request.catalogue if isinstance(request.catalogue, Path) else None
    notes = unused_rules_notes(source_path, config.rules, "give its [rules] in a config")
    held.enter_context(claim_folder(request, whole))
    if request.resume and path.exists():  # until the folder was ours, another job may have been at work
        saved, record = read_saved(folder)
        return Inputs(config, whole, shortlist, saved, why_databases_are_lost(folder, saved, record), notes)
    return Inputs(config, whole, shortlist, Checkpoint(config, Pool(config.pool)), notes=notes)


def _catalogue(request: RunRequest, stored: Catalogue | None) -> Catalogue:
    """A resumed run has its own catalogue and its own bonus table, unless it is given another."""
    if isinstance(request.catalogue, Catalogue):
        given = load_catalogue(None, request.bonus, request.catalogue)
    else:
        given = load_catalogue(request.catalogue, request.bonus, stored, request.name_of("catalogue"))
    has_no_bonus = not request.bonus and (given.bonus == 1).all()
    return stored if stored and has_no_bonus and given.fingerprint == stored.fingerprint else given


def _shortlist(
    request: RunRequest, whole: Catalogue, config: Config, resumed: Checkpoint | None
) -> Shortlist | None:
    listed = listed_catalogue(whole, request.blacklist, request.allow)
    if resumed:
        saved = resumed.shortlist
        if not (request.blacklist or request.allow):
            return saved
        if saved and len(listed) > MAX_SEARCHED:
            return saved._replace(ids=saved.ids[np.isin(saved.ids, listed.ids)])
    elif len(listed) > MAX_SEARCHED and len(rows := promising_order(listed, config.rules, config.databases)):
        return Shortlist(listed.ids[rows[:MAX_SEARCHED]], is_ranked=True)
    return Shortlist(listed.ids, is_ranked=False) if len(listed) < len(whole) else None
