"""Which ranks share a node, and the groups and the tree that follow from that. It needs no MPI."""

from collections.abc import Hashable, Iterable, Sequence
from dataclasses import dataclass
from functools import cached_property

Ranks = tuple[int, ...]


@dataclass(frozen=True)
class Layout:
    nodes: tuple[Ranks, ...]  # each in rising order, and all in the order of their first ranks
    has_windows: bool = True  # whether MPI lets the ranks of a node share memory

    @classmethod
    def from_places(cls, places: Iterable[Hashable], has_windows: bool = True) -> "Layout":
        """From a name for each rank's node."""
        nodes: dict[Hashable, list[int]] = {}
        for rank, place in enumerate(places):
            nodes.setdefault(place, []).append(rank)
        return cls(tuple(map(tuple, nodes.values())), has_windows)

    @cached_property
    def node_index(self) -> dict[int, int]:
        """By rank."""
        return {rank: index for index, node in enumerate(self.nodes) for rank in node}

    def node_of(self, rank: int) -> Ranks:
        return self.nodes[self.node_index[rank]]

    def sharers_of(self, rank: int) -> Ranks:
        """The ranks that can share memory with this one, itself included."""
        return self.node_of(rank) if self.has_windows else (rank,)

    def groups(self, max_ranks: int) -> list[Ranks]:
        """Each node's ranks, in groups that are as few and as even as this size allows."""
        groups = []
        for node in self.nodes:
            count = -(-len(node) // max_ranks)
            edges = [-(-index * len(node) // count) for index in range(count + 1)]
            groups += [node[edges[index] : edges[index + 1]] for index in range(count)]
        return groups

    def relatives(self, rank: int) -> tuple[int | None, list[int]]:
        """(parent, children) in a binomial tree inside each node, under one between the nodes' first ranks.

        The children come in the order of their subtrees in `nodes`.
        """
        node = self.node_of(rank)
        parent, children = _binomial_relatives(node, node.index(rank))
        if parent is not None:
            return parent, children
        parent, far_children = _binomial_relatives([each[0] for each in self.nodes], self.node_index[rank])
        return parent, children + far_children


def _binomial_relatives(ranks: Sequence[int], place: int) -> tuple[int | None, list[int]]:
    span = place & -place or len(ranks)
    steps = (1 << power for power in range(span.bit_length()))
    children = [ranks[place + step] for step in steps if step < span and place + step < len(ranks)]
    return ranks[place - span] if place else None, children
