"""The whole agent on a real broker."""

import itertools
import resource
import shutil
import socket
import threading
import time
from datetime import UTC, datetime

import pytest

from nextcheck.locking import InUseError
from nextcheck_agent.agent import Agent, build_sources
from nextcheck_agent.local_status import read_status
from nextcheck_agent.publisher import Publisher
from nextcheck_agent.sources import Source, SourceSettings
from tests.support.agents import Receiver, agent_process, agent_running, agent_settings, csv_table, deliver, write_log
from tests.support.processes import free_port, mosquitto, wait_for

LOG = '[[sources]]\ntype = "csv"\npath = "log.csv"\ntime = "t"\nchannels = { v = "v" }\n'
TICKING = {"type": "simulated", "interval": "20ms", "channels": {"tick": {"drift_per_day": 86_400 * 50, "unit": "g"}}}


@pytest.fixture
def server(broker):
    with Receiver(broker.port) as receiver:
        yield receiver


def backlog(folder):
    return read_status(folder / "outbox.db", 0)["backlog_readings"]


def fill_outbox(settings, readings):
    """Run an agent with no broker until its outbox holds so many readings."""
    offline = settings.broker.model_copy(update={"url": f"mqtt://127.0.0.1:{free_port()}"})
    with agent_running(settings.model_copy(update={"broker": offline})):
        wait_for(lambda: backlog(settings.outbox.parent) == readings, "the backlog")


def test_a_file_larger_than_the_outbox_arrives_whole_in_order_and_once(tmp_path, broker, server):
    log = write_log(tmp_path / "log.csv", 250_000)
    settings = agent_settings(tmp_path, broker.port, csv_table(log), outbox_limit="4MB")
    deliver(settings)
    write_log(log, 250_005)
    deliver(settings)
    assert server.values() == list(range(250_005))
    last = wait_for(lambda: not server.statuses[-1].online and server.statuses[-1])
    assert (last.backlog_readings, last.oldest) == (0, len(server.batches) + 1)


def test_lost_batches_are_sent_again(tmp_path, broker, server):
    tries = itertools.count()
    server.loses = lambda sequence: next(tries) == 1
    deliver(agent_settings(tmp_path, broker.port, csv_table(write_log(tmp_path / "log.csv", 40_000))))
    assert sorted(server.values()) == list(range(40_000))


def test_sampling_goes_on_through_an_outage_of_the_broker(tmp_path):
    with mosquitto(tmp_path) as broker, Receiver(broker.port) as server:
        with agent_running(agent_settings(tmp_path, broker.port, TICKING)):
            wait_for(lambda: server.values("tick"))
            broker.kill()
            wait_for(lambda: backlog(tmp_path) > len(server.values("tick")) + 20)
            broker.start()
            count = len(server.values("tick")) + backlog(tmp_path)
            wait_for(lambda: set(range(count)) <= set(server.values("tick")), "the readings of the outage")
        assert len(set(ticks := server.values("tick"))) == len(ticks)
        assert server.statuses[0].units == {"tick": "g"}


def test_fresh_readings_arrive_while_a_backlog_is_stuck(tmp_path, broker, server):
    log = csv_table(write_log(tmp_path / "log.csv", 100_000))
    fill_outbox(agent_settings(tmp_path, broker.port, log), 100_000)
    server.loses = lambda sequence: sequence == 1
    with agent_running(agent_settings(tmp_path, broker.port, log, TICKING)):
        wait_for(lambda: len(server.values("tick")) > 10)
        assert len(server.values()) < 50_000


def test_a_restored_outbox_takes_a_new_identity_and_loses_nothing(tmp_path, broker, server):
    settings = agent_settings(tmp_path, broker.port, csv_table(log := write_log(tmp_path / "log.csv", 5)))
    deliver(settings)
    shutil.copy(settings.outbox, tmp_path / "backup")
    write_log(log, 10)
    deliver(settings)
    shutil.copy(tmp_path / "backup", settings.outbox)
    write_log(log, 15)
    deliver(settings)
    assert set(server.values()) == set(range(15))
    assert [sequence for _, sequence in server.batches] == [1, 2, 1]


def test_a_server_that_has_forgotten_is_told_where_to_go_on(tmp_path, broker):
    settings = agent_settings(tmp_path, broker.port, TICKING)
    with agent_running(settings):
        with Receiver(broker.port):
            wait_for(lambda: (found := read_status(settings.outbox, 0))["server_answers"] and found)
        wait_for(lambda: backlog(tmp_path) > 30)
        with Receiver(broker.port) as restored:
            wait_for(lambda: restored.batches and backlog(tmp_path) < 30, "the backlog to clear")


def test_damage_found_while_sending_is_reported_and_the_file_is_read_again(tmp_path, broker, server):
    settings = agent_settings(tmp_path, broker.port, csv_table(write_log(tmp_path / "log.csv", 30_000)))
    fill_outbox(settings, 30_000)
    settings.outbox.write_bytes(settings.outbox.read_bytes().replace(b",20000.0,", b",99999.0,"))
    deliver(settings)
    assert set(server.values()) == set(range(30_000))
    assert "has changed on the disk" in server.reports("outbox-corrupt")[0]["body"]["detail"]


def test_an_outage_past_the_limit_is_reported_as_a_gap(tmp_path, broker):
    with Publisher("gw1", f"mqtt://127.0.0.1:{broker.port}", tmp_path / "outbox.db", outbox_limit="4MB") as publisher:
        for number in range(300):
            publisher.publish({f"{'x' * 120}{channel}": number for channel in range(number, number + 150)})
        wait_for(lambda: read_status(tmp_path / "outbox.db", 0)["dropped_readings"])
        with Receiver(broker.port) as server:
            assert publisher.close(60)
    arrived = sum(payload.count(b"x" * 120) for payload in server.batches.values())
    assert arrived < 45_000 <= arrived + sum(report["body"]["readings"] for report in server.reports("gap"))


def test_sources_that_fail_or_hang_stall_no_other_and_are_tried_again(tmp_path, broker, server):
    mended, released = threading.Event(), threading.Event()

    class Plc(Source):
        def run(self, out):
            if not mended.is_set():
                raise ConnectionError("the PLC refuses")
            out.reading(1, {"plc": 1})

    class Hanging(Source):
        def run(self, out):
            released.wait()

    settings = agent_settings(tmp_path, broker.port, TICKING)
    sources = {"plc": Plc(SourceSettings(type="plc")), "hanging": Hanging(SourceSettings(type="hanging"))}
    with agent_running(settings, sources=build_sources(settings) | sources):
        wait_for(lambda: server.values("tick") and server.health()["plc"].detail == "the PLC refuses")
        assert server.health()["simulated"].ok
        mended.set()
        wait_for(lambda: server.values("plc") and server.health()["plc"].ok)
        released.set()


def test_an_unset_clock_shows_in_the_health_and_stops_nothing(tmp_path, broker, server, monkeypatch):
    with agent_running(agent_settings(tmp_path, broker.port, TICKING)):
        wait_for(lambda: server.values("tick"))
        monkeypatch.setattr(time, "time_ns", lambda: 10**9)
        assert "1970" in wait_for(lambda: server.health().get("clock")).detail
        count = len(server.values("tick"))
        wait_for(lambda: len(server.values("tick")) > count)


def test_a_second_agent_on_one_outbox_is_refused_and_one_on_another_is_not_knocked_off(tmp_path, broker, server):
    settings = agent_settings(tmp_path, broker.port, TICKING)
    with agent_running(settings), agent_running(agent_settings(tmp_path / "twin", broker.port, TICKING)):
        wait_for(lambda: len({outbox for outbox, _ in list(server.batches)}) == 2)
        with pytest.raises(InUseError):
            Agent(settings).run()
        assert all(status.online for status in server.statuses)


def test_a_load_stays_on_the_gateway_and_its_window_outlasts_a_restart(tmp_path, broker, server):
    load = {"type": "simulated", "start": "2025-01-01", "end": "2025-01-01T00:10:30", "channels": {"v": {"noise": 1}}}
    for end in ("2025-01-01T00:10:30", "2025-01-01T00:20:00"):
        deliver(agent_settings(tmp_path, broker.port, load | {"end": end}, loads=[{"channel": "v"}]))
    assert (server.values("v"), len(server.values("v_max")) >= 20) == ([], True)


def test_a_killed_agent_leaves_its_will_and_the_next_goes_on(tmp_path, broker, server):
    write_log(tmp_path / "log.csv", 200_000)
    with socket.socket(socket.AF_UNIX, socket.SOCK_DGRAM) as systemd:
        systemd.bind(address := f"\0nextcheck-{free_port()}")
        with agent_process(tmp_path, broker.port, LOG, env={"NOTIFY_SOCKET": "@" + address[1:]}) as agent:
            wait_for(lambda: server.batches)
            agent.kill()
        assert systemd.recv(100, socket.MSG_DONTWAIT) == b"READY=1\nWATCHDOG=1"
    wait_for(lambda: not server.statuses[-1].online, "the will")
    with agent_process(tmp_path, broker.port, LOG, "--until-delivered", env={"PYTHONPROFILEIMPORTTIME": "1"}) as agent:
        assert agent.process.wait() == 0
    assert sorted(server.values()) == list(range(200_000))
    assert "pydantic" in agent.output
    assert "numpy" not in agent.output


def test_a_disk_that_takes_no_more_loses_nothing_of_a_file(tmp_path, broker):
    write_log(tmp_path / "log.csv", 10)
    with agent_process(tmp_path, broker.port, LOG) as agent:
        wait_for(lambda: backlog(tmp_path) == 10)
        resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (200_000, resource.RLIM_INFINITY))
        write_log(tmp_path / "new.csv", 100_000).replace(tmp_path / "log.csv")
        with Receiver(broker.port) as server:
            assert "cannot be written" in wait_for(lambda: server.health().get("outbox")).detail
            wait_for(lambda: server.values() == list(range(10)))
            resource.prlimit(agent.process.pid, resource.RLIMIT_FSIZE, (resource.RLIM_INFINITY,) * 2)
            wait_for(lambda: sorted(server.values()) == list(range(100_000)) and "outbox" not in server.health())


def test_a_program_publishes_and_what_it_could_not_deliver_goes_next_time(tmp_path, broker):
    address = ("lab", f"mqtt://127.0.0.1:{broker.port}", tmp_path / "outbox.db")
    publisher = Publisher(*address, channels={"v": {"valid_range": [0, 10]}})
    publisher.publish_history([datetime(2026, 3, 1, tzinfo=UTC)] * 2, {"v": [1, 11]})
    assert not publisher.close(0.1)
    with pytest.raises(RuntimeError, match="closed"):
        publisher.publish({"v": 3})
    with Receiver(broker.port) as server, Publisher(*address) as publisher:
        publisher.publish({"v": 2})
        assert publisher.close(60)
    assert sorted(server.values()) == [1, 2]
