"""The groups and the tree, for more ranks than can be started here."""

import math

from hypothesis import given
from hypothesis import strategies as st

from orefleet.hpc.mpi.layout import Layout

placements = st.lists(st.integers(0, 20), min_size=1, max_size=100)


def below(layout, rank):
    children = layout.relatives(rank)[1]
    assert all(layout.relatives(child)[0] == rank for child in children)
    return [rank, *(each for child in children for each in below(layout, child))]


@given(placements, st.integers(1, 12))
def test_groups_are_few_and_even_and_never_span_nodes(places, max_ranks):
    groups = Layout.from_places(places).groups(max_ranks)
    assert sorted(rank for group in groups for rank in group) == list(range(len(places)))
    assert groups[0][0] == 0
    assert all(len({places[rank] for rank in group}) == 1 for group in groups)
    for place in set(places):
        sizes = [len(group) for group in groups if places[group[0]] == place]
        assert len(sizes) == math.ceil(places.count(place) / max_ranks)
        assert max(sizes) <= min(max_ranks, min(sizes) + 1)


@given(placements)
def test_the_tree_reaches_each_rank_once_and_enters_each_node_once(places):
    layout = Layout.from_places(places)
    assert below(layout, 0) == sorted(range(len(places)), key=lambda rank: places.index(places[rank]))
    crossings = sum(places[rank] != places[layout.relatives(rank)[0]] for rank in range(1, len(places)))
    assert crossings == len(set(places)) - 1


@given(st.integers(1, 300), st.integers(1, 4))
def test_a_rank_talks_to_the_logarithm_of_the_nodes(nodes, ranks_per_node):
    layout = Layout.from_places(rank % nodes for rank in range(nodes * ranks_per_node))
    for rank in range(nodes * ranks_per_node):
        parent, children = layout.relatives(rank)
        far = [each for each in (parent, *children) if each is not None and (each - rank) % nodes]
        assert len(far) <= math.ceil(math.log2(nodes))
