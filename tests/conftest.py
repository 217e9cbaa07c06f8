import os

import pytest
from hypothesis import settings

from tests.support.processes import mosquitto

# Tests run side by side, so a pool of threads in each would only get in the way.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")

settings.register_profile("seeded", derandomize=True, deadline=None, max_examples=60, database=None)
settings.load_profile("seeded")


@pytest.fixture
def broker(tmp_path):
    """A running Mosquitto; `broker.port` is where it listens."""
    with mosquitto(tmp_path) as running:
        yield running


@pytest.fixture
def bench(tmp_path):
    """A server core that watches one bearing."""
    from tests.support.plants import Bench

    with Bench(tmp_path) as bench:
        yield bench
