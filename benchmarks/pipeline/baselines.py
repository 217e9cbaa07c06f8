"""What nextcheck is compared with: one message, one row and one durable commit for each reading."""

import json
import sqlite3
import sys
import time
from collections.abc import Callable
from contextlib import closing
from pathlib import Path

import paho.mqtt.client as paho
from paho.mqtt.enums import CallbackAPIVersion

from tests.support.listening import listening_to
from tests.support.plants import query
from tests.support.processes import Child, free_port, mosquitto, program, wait_for

READINGS = 20_000
#: Under Mosquitto's queue of 1,000, beyond which it drops messages.
WINDOW = 800
SCHEMA = "CREATE TABLE readings (channel TEXT, time REAL, value REAL)"
DURABLE = "PRAGMA journal_mode = WAL; PRAGMA synchronous = FULL;"


def windowed_rate(send: Callable[[int], object], stored: Callable[[], int]) -> float:
    """Readings a second, with a window of unstored ones kept full. The first window warms up, and is not timed."""
    sent, began = 0, None
    while (done := stored()) < READINGS + WINDOW:
        if began is None and done >= WINDOW:
            began = time.perf_counter(), done
        while sent < min(done, READINGS) + WINDOW:
            sent += 1
            send(sent)
        time.sleep(0.005)
    assert began
    return (done - began[1]) / (time.perf_counter() - began[0])


def plain(folder: Path) -> float:
    return _rate(folder, lambda port: [sys.executable, "-m", __name__, folder / "rows.db", port], "subscribed")


def node_red(folder: Path, installed: Path) -> float:
    def command(port: int) -> list[object]:
        modules = installed.absolute() / "node_modules"
        settings = {"uiHost": "127.0.0.1", "uiPort": free_port(), "httpAdminRoot": False, "flowFile": "flows.json"}
        (folder / "settings.js").write_text(
            f"const Database = require({json.dumps(str(modules / 'better-sqlite3'))});"
            f"const db = new Database({json.dumps(str(folder / 'rows.db'))}).exec({json.dumps(DURABLE)});"
            "const insert = db.prepare('INSERT INTO readings VALUES (?, ?, ?)');"
            f"module.exports = {json.dumps(settings | {'telemetry': {'enabled': False}})};"
            "module.exports.functionGlobalContext = {store: (...row) => insert.run(...row)};"
        )
        store = "global.get('store')(msg.topic, msg.payload.time, msg.payload.value);"
        flows = [
            {"id": "tab", "type": "tab"},
            {"id": "broker", "type": "mqtt-broker", "broker": "127.0.0.1", "port": port, "protocolVersion": 4},
            {"id": "in", "z": "tab", "type": "mqtt in", "broker": "broker", "topic": "plain/#", "qos": "0"}
            | {"datatype": "json", "wires": [["store"]]},
            {"id": "store", "z": "tab", "type": "function", "func": store, "wires": []},
        ]
        (folder / "flows.json").write_text(json.dumps(flows))
        return [program("node"), modules / "node-red" / "red.js", "--userDir", folder]

    return _rate(folder, command, "Connected to broker")


def _rate(folder: Path, command: Callable[[int], list[object]], ready: str) -> float:
    with closing(sqlite3.connect(folder / "rows.db")) as db:
        db.executescript(DURABLE + SCHEMA)
    with (
        mosquitto(folder) as broker,
        Child(command(broker.port), folder / "receiver.log") as receiver,
        listening_to(f"mqtt://127.0.0.1:{broker.port}") as (link, _),
    ):
        wait_for(lambda: ready in receiver.output, "the receiver")
        time.sleep(1)
        return windowed_rate(
            lambda number: link.publish("plain/vibration", json.dumps({"time": time.time(), "value": number / 7})),
            lambda: query(folder / "rows.db", "SELECT coalesce(max(rowid), 0) AS n FROM readings")[0]["n"],
        )


def _receive_plainly(database: str, port: int) -> None:
    db = sqlite3.connect(database)
    db.executescript(DURABLE)

    def store(_client: paho.Client, _data: object, message: paho.MQTTMessage) -> None:
        reading = json.loads(message.payload)
        db.execute("INSERT INTO readings VALUES (?, ?, ?)", (message.topic, reading["time"], reading["value"]))
        db.commit()

    client = paho.Client(CallbackAPIVersion.VERSION2)
    client.on_message = store
    client.on_subscribe = lambda *_: print("subscribed", flush=True)
    client.connect("127.0.0.1", port)
    # QoS 0, as nextcheck's own batches travel, so that the comparison flatters neither.
    client.subscribe("plain/#")
    client.loop_forever()


if __name__ == "__main__":
    _receive_plainly(sys.argv[1], int(sys.argv[2]))
