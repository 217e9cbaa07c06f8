"""Coverage-guided fuzzing of the parsers of outside data: `python -m benchmarks.fuzz messages|tables|sparkplug`.

A parser may refuse its input with its own error, and nothing else. A run ends with a non-zero status, and leaves the
input in the working folder, on any other exception, on an input that takes 10 s, or on 1 GiB of memory.
"""

import argparse
import sys
import tempfile
import zlib
from collections.abc import Callable
from contextlib import suppress
from pathlib import Path

import atheris

with atheris.instrument_imports(include=["nextcheck", "nextcheck_agent", "nextcheck_server"]):
    from nextcheck import wire
    from nextcheck.errors import InputError
    from nextcheck.tables import read_table
    from nextcheck_agent.sources.sparkplug import payload as sparkplug
    from nextcheck_server.ingest.intake import Incoming
    from tests.support import sparkplug as spb
    from tests.support.plants import START_US, Bench, batch, hourly

Target = tuple[Callable[[bytes], None], list[bytes]]


def messages(folder: Path) -> Target:
    """Each input goes through the whole server, as a batch and as a status."""
    bench = Bench(folder, now_us=hourly(100)[-1])

    def take(data: bytes) -> None:
        assert bench.deliver(data) == bench.sent["gw1", "box"]
        bench.core.receive([Incoming(wire.status_topic("gw2"), data)])
        if bench.sent["gw1", "box"] % 200 == 0:
            bench.restart()
            bench.core.settle()
            assert not bench.core.engine.errors

    reports = [
        {"kind": "gap", "time_us": START_US, "body": {"start_us": START_US, "end_us": START_US, "readings": 3}},
        {
            "kind": "diagnosis",
            "time_us": START_US,
            "channel": "x",
            "body": {"fault": "ball", "channels": ["vibration"]},
        },
    ]
    sources = [wire.SourceHealth(name="plc", ok=False, detail="down")]
    status = wire.Status(online=True, outbox="box", oldest=3, backlog_h=1.5, sources=sources, units={"x": "g"})
    return take, [batch(hourly(3), reports, vibration=[2.5, None, 3e0]), status.model_dump_json().encode()]


def tables(folder: Path) -> Target:
    def take(data: bytes) -> None:
        (folder / "table.csv").write_bytes(data)
        with suppress(InputError):
            table = read_table(folder / "table.csv")
            for column in table.columns[:4]:
                for read in (table.numbers, table.times, table.flags, table.instants_us, table.texts):
                    with suppress(InputError):
                        read(column)

    texts = [
        "time,value\n2025-03-14T10:00:00.5+01:00,1.5\n2025-03-15 11:00Z,-2e3\n",
        'Title\r\n\r\nZeit;Wert;ok\r\n14.03.2025 10:00;"1.234,5";yes\r\n15.03.2025 11:00;n/a;0\r\n',
        "a\tb\tc\n05-Nov-2021 3:10 PM\t1741946400\t3/14/25\n06-Nov-2021 3:10 AM\t1741946460\t3/15/25\n",
    ]
    return take, [text.encode(encoding) for text in texts for encoding in ("utf-8", "utf-16")]


def sparkplug_payloads(_: Path) -> Target:
    def take(data: bytes) -> None:
        with suppress(sparkplug.PayloadError):
            for metric in sparkplug.parse(data).metrics:
                assert isinstance(metric.number(metric.datatype), float | None)

    birth = spb.payload(spb.metric("a", 65535, alias=1), spb.metric("b", 2.5, alias=2))
    return take, [birth, spb.compressed(zlib.compress(birth))]


def main() -> None:
    targets = {"messages": messages, "tables": tables, "sparkplug": sparkplug_payloads}
    parser = argparse.ArgumentParser(description=__doc__)
    parser.add_argument("target", choices=targets)
    parser.add_argument("--seconds", type=int, default=120)
    arguments = parser.parse_args()
    with tempfile.TemporaryDirectory() as name:
        take, seeds = targets[arguments.target](Path(name))
        corpus = Path(name) / "corpus"
        corpus.mkdir()
        for number, seed in enumerate(seeds):
            (corpus / str(number)).write_bytes(seed)
        limits = [f"-max_total_time={arguments.seconds}", "-timeout=10", "-rss_limit_mb=1024", "-seed=1"]
        atheris.Setup([sys.argv[0], str(corpus), *limits], take)
        atheris.Fuzz()


if __name__ == "__main__":
    main()
