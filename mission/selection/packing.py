"""The selection problem as arrays: a weighted set packing under the fleet rule.

A *column* is an ensemble, and an *entry* is one asteroid of one column. A column may give up the entries
that are *removable*, and with them their ore: from its score, and from its mass in the fleet rule.
"""

import math
from collections.abc import Sequence
from dataclasses import dataclass
from functools import cached_property
from itertools import chain

import numpy as np
from scipy.sparse import coo_array

from ...kernels.arrays import Flags, Floats, Ints
from ..problem.rules import Rules
from ..problem.ships import Ensemble

_OUT_OF_REACH_KG = 1e9  # a finite mean, for a size that the fleet rule never allows
NONE: Ints = np.empty(0, np.int64)


@dataclass(frozen=True, eq=False)
class Choice:
    """Columns that share no asteroid once the removed entries are gone."""

    columns: Ints
    removed: Ints
    ships: int
    mass_kg: float
    score: float


@dataclass(frozen=True, eq=False)
class Program:
    """The linear part of the problem for some columns. There is a variable for each, then for each removal.

    The rows give each contested asteroid to one column at most, and let only a chosen column remove.
    """

    columns: Ints
    removals: Ints
    contested: Ints  # the asteroid of each of the first rows
    rows: coo_array
    limits: Floats  # rows @ variables ≤ limits
    ships: Floats  # these three are what each variable adds
    mass_kg: Floats
    score: Floats


@dataclass(frozen=True, eq=False)
class Packing:
    rules: Rules

    # For each column.
    ships: Ints
    mass_kg: Floats
    score: Floats

    # For each entry.
    column: Ints
    asteroid_id: Ints
    removable: Flags
    lost_kg: Floats
    lost_score: Floats

    @classmethod
    def of(cls, ensembles: Sequence[Ensemble], rules: Rules) -> "Packing":
        """With nothing removable."""
        column = np.arange(len(ensembles)).repeat([len(each.asteroids) for each in ensembles])
        return cls(
            rules,
            ships=np.array([len(each.ships) for each in ensembles], np.int64),
            mass_kg=np.array([each.mass_kg for each in ensembles], np.float64),
            score=np.array([each.score for each in ensembles], np.float64),
            column=column,
            asteroid_id=np.fromiter(chain.from_iterable(each.asteroids for each in ensembles), np.int64),
            removable=np.zeros(len(column), bool),
            lost_kg=np.zeros(len(column)),
            lost_score=np.zeros(len(column)),
        )

    def __len__(self) -> int:
        return len(self.ships)

    @cached_property
    def asteroid(self) -> Ints:
        """For each entry, a number from 0 to below `asteroid_count`."""
        return np.unique(self.asteroid_id, return_inverse=True)[1]

    @cached_property
    def asteroid_count(self) -> int:
        return int(self.asteroid.max(initial=-1)) + 1

    @cached_property
    def needed_kg(self) -> Floats:
        """The ore that the fleet rule asks of 0, 1, 2 and so on ships, up to one more than is allowed."""
        sizes = range(1, self.rules.max_ships + 2)
        return np.array(
            [0.0, *(size * min(self.rules.min_mean_ore_kg(size), _OUT_OF_REACH_KG) for size in sizes)]
        )

    def choice(self, columns: Ints, removed: Ints = NONE) -> Choice:
        """An asteroid that all its columns would give up stays with the first of them."""
        kept = np.setdiff1d(self._entries(columns), removed)
        asteroids, first = np.unique(self.asteroid[removed], return_index=True)
        removed = np.delete(removed, first[~np.isin(asteroids, self.asteroid[kept])])
        return Choice(
            columns,
            removed,
            ships=int(self.ships[columns].sum()),
            mass_kg=math.fsum([*self.mass_kg[columns], *-self.lost_kg[removed]]),
            score=math.fsum([*self.score[columns], *-self.lost_score[removed]]),
        )

    def keeps_fleet_rule(self, choice: Choice) -> bool:
        return not choice.ships or choice.ships <= self.rules.allowed_ships(choice.mass_kg / choice.ships)

    def program(self, columns: Ints) -> Program:
        """`columns` are distinct and in order."""
        entries = self._entries(columns)
        users = np.bincount(self.asteroid[entries], minlength=self.asteroid_count)
        entries = entries[users[self.asteroid[entries]] > 1]
        contested, row = np.unique(self.asteroid[entries], return_inverse=True)
        owner, removable = np.searchsorted(columns, self.column[entries]), self.removable[entries]
        removals = entries[removable]
        removal, link = (np.arange(len(removals)) + len(before) for before in (columns, contested))
        terms = [
            (row, owner, 1),
            (row[removable], removal, -1),
            (link, removal, 1),
            (link, owner[removable], -1),
        ]
        signs = np.concatenate([np.full(len(at), float(sign)) for at, _, sign in terms])
        places = np.concatenate([at for at, _, _ in terms]), np.concatenate([at for _, at, _ in terms])
        limits = np.append(np.ones(len(contested)), np.zeros(len(removals)))
        return Program(
            columns,
            removals,
            contested,
            coo_array((signs, places), shape=(len(limits), len(columns) + len(removals))),
            limits,
            ships=np.append(self.ships[columns], np.zeros(len(removals))),
            mass_kg=np.append(self.mass_kg[columns], -self.lost_kg[removals]),
            score=np.append(self.score[columns], -self.lost_score[removals]),
        )

    def _entries(self, columns: Ints) -> Ints:
        return np.flatnonzero(np.isin(self.column, columns))
