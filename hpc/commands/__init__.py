"""One module for each command, named after it.

Each has a `SUMMARY`, `add_arguments(parser)`, and `execute(arguments, clock)`, which returns the exit code.
Under a launcher only the first process executes it, unless it sets `ON_ALL_RANKS`.
They import nothing heavy until they execute, so that `--help` is quick. They may import `run` and `mpi`.
"""
