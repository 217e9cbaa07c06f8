"""Measurements, each run as `python -m benchmarks.NAME`."""

import os

# As in the server and the agent. A pool of threads only slows their small matrices down.
os.environ.setdefault("OPENBLAS_NUM_THREADS", "1")
