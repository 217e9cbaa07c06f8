"""A PostgreSQL cluster of the tests' own, in a temporary folder on a spare port."""

import os
import shutil
import signal
import subprocess
import tempfile
from contextlib import contextmanager
from pathlib import Path

import psycopg
from psycopg.rows import dict_row

from tests.support.processes import Child, free_port, program, wait_for

PASSWORD = "central-p4ssword"


class Postgres(Child):
    def __init__(self, folder):
        debian = sorted(Path("/usr/lib/postgresql").glob("*/bin/initdb"))
        initdb = Path(debian[-1] if debian else program("initdb")).resolve()
        # It refuses to run as root.
        user = {"user": "postgres", "group": "postgres"} if os.geteuid() == 0 else {}
        if user:
            shutil.chown(folder, **user)
        (folder / "password").write_text(PASSWORD)
        (folder / "password").chmod(0o644)
        options = ["--no-sync", "--auth=scram-sha-256", "--username=nextcheck", "--encoding=UTF8", "--locale=C"]
        command = [initdb, *options, f"--pwfile={folder / 'password'}", folder / "data"]
        subprocess.run(command, check=True, capture_output=True, cwd=folder, **user)
        port = free_port()
        self.url = f"postgresql://nextcheck@127.0.0.1:{port}/postgres"
        command = [initdb.with_name("postgres"), "-D", folder / "data", "-h", "127.0.0.1", "-p", port, "-k", "", "-F"]
        super().__init__(command, folder / "postgres.log", port, cwd=folder, **user)

    def start(self):
        super().start()
        wait_for(self._answers, "PostgreSQL")
        return self

    def stop(self):
        """Without waiting for its clients."""
        if self.running:
            self.process.send_signal(signal.SIGINT)
            self.process.wait(60)

    def connect(self, **options):
        return psycopg.connect(self.url, password=PASSWORD, autocommit=True, options="-c timezone=UTC", **options)

    def rows(self, sql, *parameters):
        with self.connect(row_factory=dict_row) as connection:
            return connection.execute(sql, parameters or None).fetchall()

    def _answers(self):
        try:
            return self.rows("SELECT 1")
        except psycopg.OperationalError:
            return False


@contextmanager
def postgres():
    # Its own user could not enter pytest's folders.
    with tempfile.TemporaryDirectory(prefix="nextcheck-postgres-") as folder, Postgres(Path(folder)) as cluster:
        yield cluster
