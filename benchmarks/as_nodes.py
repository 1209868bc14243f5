"""Runs a command as if every few ranks had their own node, so that its log counts bytes between nodes.

mpiexec -n 32 python benchmarks/as_nodes.py RANKS_PER_NODE run --catalogue FILE --work-limit 30s --out DIR
"""

import sys
from unittest.mock import patch

from mpi4py import MPI

from orefleet.hpc.cli import main
from orefleet.hpc.mpi.layout import Layout

if __name__ == "__main__":
    ranks_per_node = int(sys.argv.pop(1))
    layout = Layout.from_places(rank // ranks_per_node for rank in range(MPI.COMM_WORLD.size))
    with patch("orefleet.hpc.mpi.communicator._find_layout", return_value=layout):
        sys.exit(main())
