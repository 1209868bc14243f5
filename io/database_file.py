"""The departure and return databases in HDF5."""

import h5py

from ..mission.catalogue import Catalogue
from ..mission.databases import LEG_FIELDS, Databases
from .hdf5_table import write_table


def write_legs(file: h5py.File, databases: Databases, catalogue: Catalogue) -> None:
    for name, table in (("departures", databases.departures), ("returns", databases.returns)):
        columns = {column: table.legs[column] for column in LEG_FIELDS.names or () if column != "row"}
        asteroids = catalogue.ids[table.legs["row"]]
        write_table(file.create_group(f"databases/{name}"), asteroid=asteroids, **columns)
