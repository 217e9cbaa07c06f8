"""A pool of replay workers, one for each core that the server itself does not use."""

import os
import pickle
import subprocess
import sys
import threading
from concurrent.futures import Future, ThreadPoolExecutor
from contextlib import suppress

from nextcheck_server.assess.replay_worker import Job
from nextcheck_server.assess.reviews import Replayed

#: `multiprocessing` would either fork a process that has threads, or run the caller's own script again.
_COMMAND = [sys.executable, "-P", "-c", "from nextcheck_server.assess.replay_worker import main; main()"]


def spare_cores() -> int:
    cores = len(os.sched_getaffinity(0)) if hasattr(os, "sched_getaffinity") else os.cpu_count()
    return (cores or 1) - 1


class Workers:
    """Each starts with its first job. A job's result is None if it failed, or if its worker has died."""

    def __init__(self, count: int) -> None:
        self._threads, self._own = ThreadPoolExecutor(count, "replay"), threading.local()
        self._processes: list[subprocess.Popen[bytes]] = []

    def submit(self, job: Job) -> Future[Replayed | None]:
        return self._threads.submit(self._run, pickle.dumps(job))

    def close(self) -> None:
        self._threads.shutdown(wait=False, cancel_futures=True)
        for process in self._processes:
            process.kill()
        self._threads.shutdown()
        for process in self._processes:
            with suppress(OSError), process:
                pass

    def _run(self, job: bytes) -> Replayed | None:
        try:
            process = self._process()
            assert process.stdin and process.stdout
            process.stdin.write(job)
            process.stdin.flush()
            return pickle.load(process.stdout)
        except (OSError, EOFError, pickle.UnpicklingError):
            return None

    def _process(self) -> subprocess.Popen[bytes]:
        if not hasattr(self._own, "process"):
            paths = os.pathsep.join(filter(None, sys.path))
            environment = os.environ | {"PYTHONPATH": paths, "OPENBLAS_NUM_THREADS": "1"}
            self._own.process = subprocess.Popen(
                _COMMAND, stdin=subprocess.PIPE, stdout=subprocess.PIPE, stderr=subprocess.DEVNULL, env=environment
            )
            self._processes.append(self._own.process)
        return self._own.process
