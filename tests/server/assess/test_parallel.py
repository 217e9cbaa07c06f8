"""Replays by worker processes give what the server gives by itself. The data is simulated."""

import time

import psutil
import pytest

from nextcheck.times import DAY_US
from nextcheck_server.actions.maintenance import add_record
from nextcheck_server.actions.recomputing import recompute
from nextcheck_server.assess import parallel, workers
from nextcheck_server.assess.assessor import Assessor
from tests.support.plants import BEARING, START_US, Bench, batch, flat, hourly, wearing

NAMES, HOURS = [f"b{number}" for number in range(4)], 500
PLANT = "".join(
    BEARING.replace('"bearing"', f'"{name}"').replace("vibration", name).replace('"2d"', '"14d"') for name in NAMES
)
TIMES_US = hourly(HOURS)
VALUES = {name: flat(HOURS, seed=seed) for seed, name in enumerate(NAMES)} | {NAMES[-1]: wearing(HOURS, 330)[1]}
REPLACED_US = START_US + 9 * DAY_US


@pytest.fixture
def adopted(monkeypatch):
    """One worker, even for a few elements. Gives the elements whose reviews came from it."""
    monkeypatch.setattr(parallel, "spare_cores", lambda: 1)
    monkeypatch.setattr(parallel, "_WORTH_A_WORKER", 2)
    # Left to itself, the server would have done all before the worker has started.
    monkeypatch.setattr(parallel.ParallelReplay, "help_or_wait", lambda self, seconds: time.sleep(seconds))
    names, adopt = [], Assessor.adopt

    def noting(self, tracker, *arguments):
        names.append(tracker.element.id)
        adopt(self, tracker, *arguments)

    monkeypatch.setattr(Assessor, "adopt", noting)
    return names


def loaded(folder, gap=slice(0)):
    bench = Bench(folder, PLANT, TIMES_US[-1])
    kept = [place for place in range(HOURS) if place not in range(HOURS)[gap]]
    bench.deliver(
        batch([TIMES_US[at] for at in kept], **{name: [one[at] for at in kept] for name, one in VALUES.items()})
    )
    bench.core.file(["gw1"])
    return bench


def conclusions(bench):
    bench.core.settle()
    return [
        bench.rows("SELECT * FROM next_inspections ORDER BY element"),
        bench.rows("SELECT * FROM assessment_history ORDER BY element, assessed_at"),
        bench.rows("SELECT unit, age_h, lessons FROM lives"),
    ]


def replace(bench):
    add_record(bench.core, NAMES[-1], "replacement", REPLACED_US)


@pytest.fixture(scope="module")
def alone(tmp_path_factory):
    with pytest.MonkeyPatch.context() as patch, loaded(tmp_path_factory.mktemp("alone")) as bench:
        patch.setattr(parallel, "spare_cores", lambda: 0)
        replace(bench)
        return conclusions(bench)


def test_a_recompute_is_shared_with_a_worker_which_then_ends(tmp_path, alone, adopted):
    with loaded(tmp_path) as bench:
        replace(bench)
        recompute(bench.core, NAMES)
        assert conclusions(bench) == alone
    assert NAMES[-1] in adopted
    assert not [child for child in psutil.Process().children() if "replay_worker" in " ".join(child.cmdline())]


@pytest.mark.parametrize("news", ["late readings", "a record"])
def test_what_comes_while_a_worker_has_the_element_is_not_lost(tmp_path, alone, adopted, news):
    gap = slice(400, 450) if news == "late readings" else slice(0)
    with loaded(tmp_path, gap) as bench:
        if gap.stop:
            replace(bench)
            with bench.core.writing():
                for name in NAMES:
                    bench.core.engine.recompute(name, None)
        with bench.core.writing() as now_us:
            bench.core.engine.parallel.exchange(now_us)
        bench.core.engine.parallel.send(now_us)
        delegated = {tracker.element.id: future for tracker, future in bench.core.engine.parallel._futures.items()}
        assert delegated[NAMES[-1]].result()
        if gap.stop:
            bench.deliver(batch(TIMES_US[gap], **{name: one[gap] for name, one in VALUES.items()}))
        else:
            replace(bench)
        assert conclusions(bench) == alone


def test_the_server_does_the_work_of_a_worker_that_dies(tmp_path, monkeypatch, alone, adopted):
    monkeypatch.setattr(workers, "_COMMAND", ["sh", "-c", "head -c 9; kill -9 $$"])
    with loaded(tmp_path) as bench:
        replace(bench)
        assert conclusions(bench) == alone
        assert bench.core.engine.parallel._refused
    assert not adopted
