"""Every example in the pages on calculations and on the trend engine, run as a reader would."""

import doctest
import json
import re
import shlex
from contextlib import chdir

import pytest
from click.testing import CliRunner

from nextcheck.times import DAY_US
from nextcheck_server.actions import maintenance
from nextcheck_server.cli import main
from nextcheck_server.commands.calc import calc
from nextcheck_server.planning import availability
from tests.support.data import ROOT
from tests.support.plants import START_US, Bench

NAMES = ["calculations*.md", "trend.md", "baseline.md", "accuracy.md", "methods.md"]
PAGES = {path.name: path.read_text(encoding="utf-8") for name in NAMES for path in sorted((ROOT / "docs").glob(name))}
TEXT = "\n".join(PAGES.values())
NUMBER = r"-?\d+(?:\.\d+)?(?:e[-+]\d+)?"


def blocks(language):
    return re.findall(rf"^```{language}\n(.*?)^```", TEXT, re.DOTALL | re.MULTILINE)


EXAMPLES = [
    tuple(example.split("\n", 1)) for block in blocks("console") for example in re.split(r"(?m)^\$ ", block)[1:]
]


def prepare(folder):
    """Write the files that the pages show, and give their plant a history."""
    for name, content in re.findall(r"^`(\S+)`:\n\n```\w+\n(.*?)^```", TEXT, re.DOTALL | re.MULTILINE):
        (folder / name).write_text(content, encoding="utf-8")
    with Bench(folder, (folder / "plant.toml").read_text(encoding="utf-8")) as bench:
        bench.wait(days=600)
        for element, days in [("pump-a", [110, 290, 430]), ("pump-b", [160, 250, 470])]:
            for day in days:
                maintenance.add_record(bench.core, element, "failure", START_US + day * DAY_US)
                maintenance.add_record(bench.core, element, "replacement", START_US + (day + 1) * DAY_US)
        bench.wait()
        with bench.core.writing():
            availability.refresh(bench.core)
        return [bench.rows(query) for query in blocks("sql")]


@pytest.fixture(scope="module")
def prepared(tmp_path_factory):
    folder = tmp_path_factory.mktemp("docs")
    return folder, prepare(folder)


def run(folder, command):
    with chdir(folder):
        result = CliRunner().invoke(main, shlex.split(command)[1:], catch_exceptions=False)
    assert result.exit_code == 0, result.output
    return result.stdout


def words_and_numbers(text):
    return re.sub(NUMBER, "#", text).split(), [float(number) for number in re.findall(NUMBER, text)]


@pytest.mark.parametrize(("command", "shown"), EXAMPLES, ids=[command.split()[2] for command, _ in EXAMPLES])
def test_an_example_prints_what_the_page_shows(prepared, command, shown):
    printed = run(prepared[0], command)
    if shown.endswith("...\n"):
        shown, printed = shown.removesuffix("...\n"), printed.split("\n\n")[0]
    (words, numbers), (shown_words, shown_numbers) = words_and_numbers(printed), words_and_numbers(shown)
    assert words == shown_words
    # NumPy does not promise the same random numbers in every release.
    assert numbers == pytest.approx(shown_numbers, rel=0.2 if "Simulated" in shown else 1e-3)


@pytest.mark.parametrize("name", calc.list_commands(None))
def test_each_command_is_in_the_table_and_answers_in_json_and_a_chart(prepared, name, monkeypatch):
    assert f"`{name}`" in PAGES["calculations.md"].split("\n## ")[0]
    command = calc.get_command(None, name)
    assert all(option.help for option in command.params if option.param_type_name == "option")
    example = next(example for example, _ in EXAMPLES if example.split()[2] == name)
    plots = any(option.name == "plot" for option in command.params)
    figures = []
    # Rendering is most of a chart's cost, and the examples with --plot cover it.
    monkeypatch.setattr("matplotlib.figure.Figure.savefig", lambda figure, _: figures.append(figure))
    answer = json.loads(run(prepared[0], f"{example} --json" + " --plot chart.svg" * plots))
    assert answer["summary"].endswith(".")
    assert len(figures) == plots
    assert all(figure.axes[0].lines or not figure.axes[0].axison for figure in figures)


@pytest.mark.parametrize("block", blocks("python"), ids=lambda block: block.split()[-1])
def test_a_python_example_gives_what_the_page_shows(block):
    failed, attempted = doctest.DocTestRunner().run(doctest.DocTestParser().get_doctest(block, {}, "docs", None, 0))
    assert (failed, attempted) == (0, block.count(">>>"))


def test_the_sql_example(prepared):
    ((row,),) = prepared[1]
    assert (row["asset"], row["availability"]) == ("cooling", 1)


def test_every_link_between_the_pages_leads_to_a_heading():
    links = [link for link in re.findall(r"\]\(([\w-]+\.md)#([\w-]+)\)", TEXT) if link[0] in PAGES]
    assert links
    for page, anchor in links:
        headings = re.findall(r"(?m)^#+ (.*)", PAGES[page])
        assert anchor in [re.sub(r"[^\w -]", "", heading.lower()).replace(" ", "-") for heading in headings]
