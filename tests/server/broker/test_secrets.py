from nextcheck.times import iso, now_us
from tests.support.brokers import deployed_mosquitto
from tests.support.commands import nextcheck
from tests.support.plants import BEARING, query, write_plant
from tests.support.processes import Child, free_port, wait_for
from tests.support.site import AGENT, NEXTCHECK

SOURCE = '[[sources]]\ntype = "csv"\npath = "log.csv"\ntime = "time"\nchannels = { vibration = "value" }\n'


def test_no_secret_reaches_a_log_a_terminal_or_a_store(tmp_path, monkeypatch):
    port, nobody = free_port(), free_port()
    monkeypatch.setenv("HOOK", f"json://ann:hook-secret@127.0.0.1:{nobody}/token-secret")
    monkeypatch.setenv("CENTRAL", "central-secret")
    plant = write_plant(
        tmp_path,
        f'[broker]\nurl = "mqtts://127.0.0.1:{port}"\n'
        f'[sync]\nurl = "postgresql://ann@127.0.0.1:{nobody}/plants"\npassword = {{ env = "CENTRAL" }}\n'
        f'[[alerts.routes]]\nname = "hook"\nurl = {{ env = "HOOK" }}\n{BEARING}',
    )
    agent = tmp_path / "agent.toml"
    agent.write_text(f'gateway = "gw1"\n{SOURCE}')
    rows = "".join(f"{iso(now_us() - seconds * 10**6)},{9 + seconds / 10}\n" for seconds in range(20, 0, -1))
    (tmp_path / "log.csv").write_text(f"time,value\n{rows}")
    shown = nextcheck("enrol", plant, "--server", "--write-to", plant).output
    shown += nextcheck("enrol", plant, "gw1", "--write-to", agent).output
    secrets = [file.read_text() for file in tmp_path.glob("*-credentials/password")]
    secrets += ["hook-secret", "token-secret", "central-secret"]
    with (
        deployed_mosquitto(tmp_path, port, "password", tmp_path / "enrolment" / "mosquitto"),
        Child([*NEXTCHECK, "serve", plant, "--verbose"], tmp_path / "server.log"),
        Child([*AGENT, "run", agent, "--until-delivered", "--verbose"], tmp_path / "agent.log") as sending,
    ):
        assert sending.process.wait(90) == 0
        failed = "SELECT 1 FROM alert_deliveries WHERE problem IS NOT NULL"
        wait_for(lambda: query(tmp_path / "plant.db", failed), "a failed delivery")
        shown += nextcheck("check", plant).output + nextcheck("sync", plant, status=1).output
        written = [file for pattern in ("*.log", "*.db", "*.db-wal") for file in tmp_path.glob(pattern)]
        everything = shown.encode() + b"".join(file.read_bytes() for file in written)
    assert len(secrets) == 5
    assert {"server.log", "agent.log", "plant.db", "outbox.db"} <= {file.name for file in written}
    assert [secret for secret in secrets if secret.encode() in everything] == []
