"""Reads and checks all that a request names, before its folder is touched."""

from collections.abc import Mapping
from contextlib import ExitStack
from dataclasses import dataclass, replace

import numpy as np

from ...io.hdf5.checkpoint import Checkpoint, Shortlist, check_catalogue, read_checkpoint, read_shortlist
from ...io.hdf5.run_file import reading_store, stored_catalogue
from ...io.inputs.asteroid_list import listed_catalogue
from ...io.inputs.config import Config
from ...io.names import CHECKPOINT_NAME, STORE_NAME
from ...io.sources import load_catalogue
from ...mission.errors import InputError
from ...mission.fleet_search.ranking import promising_order
from ...mission.problem.catalogue import Catalogue
from ...mission.selection.pool import Pool
from .databases import check_inputs
from .folder import claim_folder
from .request import RunRequest

MAX_SEARCHED = 150_000  # asteroids; the searches' tables grow with them, and no run gets through more


@dataclass(frozen=True)
class Inputs:
    config: Config
    whole_catalogue: Catalogue
    shortlist: Shortlist | None
    saved: Checkpoint  # for a new run, an empty one

    @property
    def catalogue(self) -> Catalogue:
        whole = self.whole_catalogue
        return whole.part(np.isin(whole.ids, self.shortlist.ids)) if self.shortlist else whole


def read_inputs(request: RunRequest, held: ExitStack) -> Inputs:
    """The folder is then ours until `held` lets go of it."""
    path = request.out / CHECKPOINT_NAME
    saved = read_checkpoint(path) if request.resume and path.exists() else None
    config = request.configured(saved.config if saved else Config())
    whole = _catalogue(request, resumes=saved is not None)
    shortlist = _shortlist(request, whole, config, resumes=saved is not None)
    inputs = Inputs(config, whole, shortlist, Checkpoint(config, Pool(config.pool)))
    if saved:
        check_catalogue(path, inputs.catalogue)
        if config.rules != saved.config.rules:
            source = "config" if isinstance(request.config, Mapping) else request.config
            raise InputError(f"{source}: the run in {request.out} began under other [rules]")
    check_inputs(request.databases, config, whole)
    held.enter_context(claim_folder(request, whole))
    if request.resume and path.exists():  # until the folder was ours, another job may have been at work
        return replace(inputs, saved=read_checkpoint(path))
    return inputs


def _catalogue(request: RunRequest, resumes: bool) -> Catalogue:
    """A resumed run needs no flags, since run.h5 holds its catalogue."""
    if isinstance(request.catalogue, Catalogue):
        return load_catalogue(None, request.bonus, request.catalogue)
    path = request.out / STORE_NAME
    if resumes and path.exists() and not (request.catalogue or request.bonus):
        with reading_store(path) as file:
            if catalogue := stored_catalogue(file):
                return catalogue
    return load_catalogue(request.catalogue, request.bonus, option=request.name_of("catalogue"))


def _shortlist(request: RunRequest, whole: Catalogue, config: Config, resumes: bool) -> Shortlist | None:
    listed = listed_catalogue(whole, request.blacklist, request.allow)
    if resumes:
        saved = read_shortlist(request.out / CHECKPOINT_NAME)
        if not (request.blacklist or request.allow):
            return saved
        if saved and len(listed) > MAX_SEARCHED:
            return saved._replace(ids=saved.ids[np.isin(saved.ids, listed.ids)])
    elif len(listed) > MAX_SEARCHED and len(rows := promising_order(listed, config.rules, config.databases)):
        return Shortlist(listed.ids[rows[:MAX_SEARCHED]], is_ranked=True)
    return Shortlist(listed.ids, is_ranked=False) if len(listed) < len(whole) else None
