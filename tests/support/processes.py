"""Starting and waiting for real processes on loopback."""

import os
import random
import shutil
import socket
import subprocess
import sys
import time
from pathlib import Path

# Below the range that the kernel gives to outgoing connections, so that a port stays free while its owner restarts.
_PORTS = range(12000, 32000)


def free_port():
    while True:
        port = random.SystemRandom().choice(_PORTS)
        with socket.socket() as probe:
            try:
                probe.bind(("127.0.0.1", port))
            except OSError:
                continue
            return port


def wait_for(condition, what="the condition", timeout_s=60):
    """Poll until the condition gives something true, and return that."""
    deadline = time.monotonic() + timeout_s
    while not (result := condition()):
        assert time.monotonic() < deadline, f"gave up waiting for {what}"
        time.sleep(0.05)
    return result


def listening(port):
    with socket.socket() as probe:
        return probe.connect_ex(("127.0.0.1", port)) == 0


def program(name):
    """The path of a program that the tests need. Its absence is a failure."""
    search = os.pathsep.join([str(Path(sys.executable).parent), os.environ.get("PATH", ""), "/usr/sbin"])
    path = shutil.which(name, path=search)
    assert path, f"{name} is not installed; run .ci/install-services"
    return path


class Child:
    """A process that logs to a file, can be killed and started again, and ends with its `with` block."""

    def __init__(self, command, log, port=None, **options):
        self.command, self.log, self.port, self.options = [str(part) for part in command], Path(log), port, options
        self.process = None

    def start(self):
        with self.log.open("ab") as log:
            self.process = subprocess.Popen(self.command, stdout=log, stderr=log, **self.options)
        if self.port:
            wait_for(lambda: listening(self.port) or not self.running, f"port {self.port}")
            assert self.running, self.output
        return self

    @property
    def running(self):
        return self.process is not None and self.process.poll() is None

    @property
    def output(self):
        return self.log.read_text(errors="replace")

    def kill(self):
        self.process.kill()
        self.process.wait()

    def stop(self):
        if self.running:
            self.process.terminate()
            try:
                self.process.wait(20)
            except subprocess.TimeoutExpired:
                self.kill()

    def __enter__(self):
        return self.start()

    def __exit__(self, *_):
        self.stop()


def mosquitto(folder, port=None):
    """Mosquitto with its default settings, which listen on loopback alone."""
    port = port or free_port()
    return Child([program("mosquitto"), "-p", port], Path(folder) / "mosquitto.log", port)
