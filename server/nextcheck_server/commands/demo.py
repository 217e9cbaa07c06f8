from pathlib import Path
from typing import Any

import click

from nextcheck.console import start_logging
from nextcheck_server.commands.due import print_inspections
from nextcheck_server.demo.run import prepare, run
from nextcheck_server.plant.addresses import Address
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store.database import reading

_FOLLOWED = ("fan-1-drive-bearing", "mixer-shaft")


@click.command()
@click.option(
    "--dir",
    "folder",
    type=click.Path(file_okay=False, path_type=Path),
    default="nextcheck-demo",
    show_default=True,
    help="Where its settings and database stay. An earlier demo there is replaced.",
)
@click.option("--http", metavar="HOST:PORT", help="The web page's address. By default 127.0.0.1:8080, if that is free.")
@click.option("--seconds", type=click.FloatRange(min=0), help="Stop after this long, rather than at Ctrl-C.")
def demo(folder: Path, http: str | None, seconds: float | None) -> None:
    """Run a simulated plant through real agents, a broker and the server."""
    plant = prepare(folder, Address.parse(http) if http else None)
    start_logging()
    click.echo(
        f"A simulated plant: three months of history, then one more in about 15 seconds. Its files are in {folder}."
    )
    click.echo(f"Open http://{plant.server.http} and watch {_FOLLOWED[0]}. Ctrl-C stops.\n")
    told: dict[str, tuple[str, str]] = {}

    def tell_changes() -> None:
        for row in _inspections(plant):
            news = (row["state"], f"{row['due_at'][:10]}{', firm' if row['firm'] else ''}")
            if row["element"] in _FOLLOWED and row["state"] != "no-data" and told.get(row["element"]) != news:
                told[row["element"]] = news
                click.echo(f"as of {row['assessed_at'][:10]}  {row['element']:<20} {news[0]:<9} due {news[1]}")

    run(plant, seconds, tell_changes)
    click.echo()
    print_inspections(_inspections(plant), plant, with_reasons=False)


def _inspections(plant: Plant) -> list[dict[str, Any]]:
    with reading(plant.server.database) as db:
        return [dict(row) for row in db.execute("SELECT * FROM next_inspections")]
