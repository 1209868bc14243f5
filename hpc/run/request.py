"""What a run is asked to do. The command and `design_fleet` both build one."""

from collections.abc import Callable, Mapping, Sequence
from dataclasses import dataclass, field
from pathlib import Path
from typing import Any

from ...io.inputs.asteroid_list import AsteroidList
from ...io.inputs.config import Config, flag_name, read_config, with_run_options
from ...mission.fleet_search.parameters import Parameters
from ...mission.problem.catalogue import Catalogue


@dataclass(frozen=True)
class RunRequest:
    """The options are those of `orefleet run`. What is None comes from the checkpoint or the defaults."""

    out: Path
    catalogue: Path | Catalogue | None = None
    config: Path | Mapping[str, Any] | None = None
    time_limit: str | None = None
    work_limit: str | None = None
    seed: int | None = None
    methods: Sequence[str] | None = None
    bonus: Path | None = None
    databases: Path | None = None
    blacklist: AsteroidList | None = None
    allow: AsteroidList | None = None
    resume: bool = False
    progress: str = "auto"
    parameters: Parameters = field(default_factory=Parameters)  # only a benchmark sets them
    name_of: Callable[[str], str] = flag_name  # what the user calls each option, for a refusal

    def configured(self, defaults: Config) -> Config:
        given = {
            "time_limit": self.time_limit,
            "work_limit": self.work_limit,
            "seed": self.seed,
            "methods": self.methods,
        }
        options = {key: value for key, value in given.items() if value is not None}
        if self.time_limit is not None:
            options["work_limit"] = ""
        return with_run_options(read_config(self.config, defaults), options, self.name_of)
