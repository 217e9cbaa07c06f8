"""The package as users get it: built, installed elsewhere, and run outside the checkout."""

import os
import shutil
import subprocess
import sys
from importlib import metadata

from packaging.requirements import Requirement

from tests.support.commands import refusal
from tests.support.data import ROOT
from tests.support.plants import query, write_plant
from tests.support.processes import Child, free_port, program, wait_for

PIP = [sys.executable, "-m", "pip", "--quiet"]
OFFLINE = ["--no-deps", "--no-index", "--no-build-isolation"]


def installed_demo(source, folder, *flags):
    target = folder / "installed"
    subprocess.run([*PIP, "install", *OFFLINE, "--target", target, source], check=True, capture_output=True)
    options = {"cwd": folder, "env": os.environ | {"PYTHONPATH": str(target)}}
    where = [sys.executable, "-c", "import nextcheck_server; print(nextcheck_server.__file__)"]
    assert subprocess.check_output(where, text=True, **options).startswith(str(target))
    command = [target / "bin" / "nextcheck", "demo", "--dir", "demo", "--http", f"127.0.0.1:{free_port()}", *flags]
    return Child(command, folder / "demo.log", **options)


def test_in_the_demo_from_a_wheel_a_bearing_wears_turns_firm_and_alerts(tmp_path):
    subprocess.run([*PIP, "wheel", *OFFLINE, "--wheel-dir", tmp_path, ROOT], check=True, capture_output=True)
    database = tmp_path / "demo" / "plant.db"
    with installed_demo(next(tmp_path.glob("*.whl")), tmp_path) as demo:
        recently = "strftime('%Y-%m-%dT%H', 'now', '-8 hours')"
        caught_up = f"SELECT 1 FROM next_inspections WHERE state != 'no-data' AND assessed_at > {recently}"
        wait_for(lambda: len(query(database, caught_up)) == 7 or not demo.running, "the present", 180)
        wait_for(lambda: query(database, "SELECT 1 FROM open_alerts WHERE element = 'fan-1-drive-bearing'"), "an alert")
    assert demo.process.returncode == 0, demo.output
    now = {row["element"]: row for row in query(database, "SELECT * FROM next_inspections")}
    assert [name for name, row in now.items() if row["firm"]] == ["fan-1-drive-bearing"]
    for element, process in [("fan-1-drive-bearing", "trend"), ("mixer-shaft", "overshoot")]:
        latest = query(database, "SELECT max(due_at) AS at FROM assessment_history WHERE element = ?", element)[0]["at"]
        assert (now[element]["process"], now[element]["due_at"] < latest) == (process, True)
    assert len(query(database, "SELECT DISTINCT substr(start, 1, 7) FROM trends")) >= 4


def test_the_demo_from_a_git_url_starts_stops_and_starts_again(tmp_path):
    repository = tmp_path / "repository"
    shutil.copytree(ROOT, repository, ignore=shutil.ignore_patterns(".*", "__pycache__", "nextcheck-demo"))
    shutil.copy(ROOT / ".gitignore", repository)
    git = [program("git"), "-C", repository, "-c", "user.name=test", "-c", "user.email=test@example.org"]
    for step in (["init"], ["add", "."], ["commit", "--no-gpg-sign", "-m", "The tree under test"]):
        subprocess.run([*git, *step], check=True, capture_output=True)
    demo = installed_demo(f"git+file://{repository}", tmp_path, "--seconds", "0")
    for _ in range(2):
        with demo:
            assert demo.process.wait(120) == 0, demo.output
    assert len(query(tmp_path / "demo" / "plant.db", "SELECT * FROM elements")) == 7


def test_the_demo_leaves_a_real_plant_alone(tmp_path):
    before = write_plant(tmp_path).read_text()
    assert "would be overwritten" in refusal("demo", "--dir", tmp_path)
    assert (tmp_path / "plant.toml").read_text() == before


def test_the_bare_install_brings_no_scipy_and_no_web_stack():
    needed, waiting = set(), ["nextcheck"]
    while waiting:
        for requirement in map(Requirement, metadata.requires(waiting.pop()) or ()):
            if not requirement.marker or requirement.marker.evaluate({"extra": ""}):
                needed.add(requirement.name.lower())
                waiting.append(requirement.name)
    assert "paho-mqtt" in needed
    assert not needed & {"scipy", "fastapi", "starlette", "uvicorn", "jinja2", "matplotlib"}
