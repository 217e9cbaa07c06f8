import json
import resource
import signal
import subprocess

import psutil

from nextcheck import wire
from nextcheck.times import SECOND_US, iso, now_us
from nextcheck_server.store.database import reading
from tests.support.commands import answer, nextcheck, refusal
from tests.support.listening import listening_to
from tests.support.plants import BEARING, START_US, batch, stored
from tests.support.processes import wait_for
from tests.support.site import NEXTCHECK, Site

SOURCE = '[[sources]]\ntype = "csv"\npath = "log.csv"\ntime = "time"\nchannels = { vibration = "value" }'


def write_log(folder, count):
    rows = [(START_US + second * SECOND_US, 2 + second * 7 % 100 / 1000) for second in range(count)]
    (folder / "log.csv").write_text("time,value\n" + "".join(f"{iso(time_us)},{value}\n" for time_us, value in rows))
    return rows


def test_a_full_disk_holds_acknowledgements_back_until_there_is_room(tmp_path, broker):
    rows = write_log(tmp_path, 20_000)
    with Site(tmp_path, broker_port=broker.port) as site:
        # The kernel now refuses any write beyond the start of a file, which leaves room for the log alone.
        before = resource.prlimit(site.server.process.pid, resource.RLIMIT_FSIZE, (8192, resource.RLIM_INFINITY))
        with site.agent(SOURCE, "--until-delivered") as agent:
            wait_for(lambda: "cannot be written" in site.server.output, "the complaint")
            assert "cannot be written" in refusal("record", site.path, "inspection", "bearing")
            assert agent.running
            assert site.rows("SELECT * FROM senders WHERE sequence > 0") == []
            resource.prlimit(site.server.process.pid, resource.RLIMIT_FSIZE, before)
            assert agent.process.wait(90) == 0
        with reading(site.database) as db:
            assert stored(db) == rows


def test_the_flood_after_a_long_outage_is_stored_whole(tmp_path):
    rows = write_log(tmp_path, 200_000)
    site = Site(tmp_path)
    with site.agent(SOURCE, "--until-delivered") as agent:
        wait_for(lambda: "cannot connect" in agent.output, "the outage")
        with site:
            assert agent.process.wait(120) == 0
    with reading(site.database) as db:
        assert stored(db) == rows


def test_messages_beyond_the_limits_are_refused_under_a_memory_cap(tmp_path, broker):
    time_us = now_us()
    payloads = [
        b" " * 20 * 2**20,
        b'{"v": 1, "reports": [{"kind": "x", "time_us": 1, "body": {"a": ' + b"[" * 400_000,
        batch([time_us], **{f"c{number}": [1] for number in range(30_000)}),
        batch([time_us], vibration=[2]),
    ]
    with Site(tmp_path, broker_port=broker.port) as site, listening_to(site.url, "nextcheck/+/ack/#") as (link, acks):
        cap = psutil.Process(site.server.process.pid).memory_info().data + 200 * 2**20
        resource.prlimit(site.server.process.pid, resource.RLIMIT_DATA, (cap, cap))
        for number, payload in enumerate(payloads, 1):
            link.publish(wire.BatchAddress("gw1", "box", number).topic, payload)
        wait_for(lambda: acks and json.loads(acks[-1][1])["sequence"] == 4, "the acknowledgement")
        reasons = [row["reason"].partition(":")[0] for row in site.rows("SELECT reason FROM set_aside")]
        assert reasons == ["oversized", "malformed", "oversized"]


def test_a_file_beyond_the_limit_is_refused_under_a_memory_cap(tmp_path):
    with (tmp_path / "huge.csv").open("wb") as file:
        file.truncate(4 * 2**30)
    arguments = ["forecast", tmp_path / "huge.csv", "--time", "t", "--value", "v", "--limit", "1"]
    capped = ["sh", "-c", f'ulimit -d {400 * 2**10} && exec "$@"', "sh", *NEXTCHECK, *arguments]
    refused = subprocess.run(capped, capture_output=True, text=True, timeout=60)
    assert refused.returncode == 2, refused.stderr
    assert "huge.csv: larger than 256 MiB" in refused.stderr


def test_a_second_server_on_one_database_is_refused(tmp_path, broker):
    with Site(tmp_path, broker_port=broker.port) as site:
        second = subprocess.run([*NEXTCHECK, "serve", site.path], capture_output=True, text=True, timeout=60)
        assert second.returncode == 2
        assert "plant.db: another nextcheck process is using it" in second.stderr
        assert site.server.running


def test_a_date_falls_due_with_no_message_and_settings_reload_while_serving(tmp_path):
    with Site(tmp_path) as site:
        site.path.write_text(site.path.read_text() + '[[elements]]\nid = "gear"\nasset = "fan"\nmax_interval = "3s"\n')
        assert answer("reload", site.path)["added"] == ["gear"]
        wait_for(lambda: site.rows("SELECT 1 FROM next_inspections WHERE element = 'gear' AND firm"), "a firm date")
        nextcheck("record", site.path, "inspection", "gear", "--author", "ann")
        assert site.rows("SELECT element, author FROM maintenance_log") == [{"element": "gear", "author": "ann"}]
        site.path.write_text(site.path.read_text().replace(BEARING, ""))
        site.server.process.send_signal(signal.SIGHUP)
        wait_for(lambda: len(site.rows("SELECT 1 FROM next_inspections")) == 1, "the reload")
    assert site.server.process.returncode == 0
