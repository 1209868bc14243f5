"""What the tests add to the seeds of their searches. `TEST_SEED=1 make test` takes them down other paths."""

import os

SEED = int(os.environ.get("TEST_SEED", "0"))
