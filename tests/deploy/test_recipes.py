"""What can be checked of the units and the container without starting them."""

import re
import shlex
import subprocess
import sys
from pathlib import Path

import click
import pytest
import yaml

from nextcheck_agent.cli import main as agent
from nextcheck_server.cli import main as server
from tests.support.brokers import DEPLOY
from tests.support.processes import program

UNITS = sorted((DEPLOY / "systemd").glob("nextcheck*"))


def commands():
    lines = [line for unit in UNITS for line in re.findall(r"^Exec\w+=(.*)", unit.read_text(), re.MULTILINE)]
    services = yaml.safe_load((DEPLOY / "container" / "compose.yaml").read_text())["services"].values()
    return [*map(shlex.split, lines), *(service["command"] for service in services if "command" in service)]


@pytest.mark.parametrize("words", commands(), ids=" ".join)
def test_each_command_is_understood_and_the_containers_plant_loads(words):
    group = {"nextcheck": server, "nextcheck-agent": agent}[Path(words[0]).name]
    arguments = [str(DEPLOY / "container" / "plant.toml") if word.endswith(".toml") else word for word in words[2:]]
    assert group.get_command(click.Context(group), words[1]).make_context(words[1], arguments).params


def test_systemd_accepts_the_units_and_finds_them_confined(tmp_path):
    for unit in UNITS:
        (tmp_path / unit.name).write_text(
            unit.read_text().replace("/opt/nextcheck/bin", str(Path(sys.executable).parent))
        )

    def analyse(*arguments):
        return subprocess.run([program("systemd-analyze"), *arguments], capture_output=True, text=True)

    verified = analyse("verify", *tmp_path.iterdir())
    assert verified.returncode == 0, verified.stderr
    assert "nextcheck" not in verified.stderr
    # The threshold is an exposure of 2.5 on a scale to 10.
    rated = analyse("security", "--offline=true", "--threshold=25", *tmp_path.glob("*.service"))
    assert rated.returncode == 0, rated.stdout + rated.stderr


def test_the_offline_installer_refuses_a_bundle_for_another_machine(tmp_path):
    (tmp_path / "install").write_text((DEPLOY / "offline" / "install").read_text())
    (tmp_path / "target").write_text("3.11 vax \n")
    done = subprocess.run(["sh", tmp_path / "install", tmp_path / "venv"], capture_output=True, text=True)
    assert (done.returncode, (tmp_path / "venv").exists()) == (2, False)
    assert "is for Python 3.11 on vax" in done.stderr
