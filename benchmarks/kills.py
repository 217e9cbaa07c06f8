"""A long run of the kill test: SIGKILL for the agent, the server and the broker, while simulated readings flow."""

import tempfile
from collections import Counter
from concurrent.futures import ThreadPoolExecutor
from pathlib import Path

import click

from tests.support.kills import Count, run_kills, total


@click.command()
@click.option("--kills", default=1000, show_default=True, help="In all the plants together.")
@click.option("--plants", default=8, show_default=True, help="They run side by side, every second one on Mosquitto.")
@click.option("--seed", default=100, show_default=True, help="Of the first plant.")
def main(kills: int, plants: int, seed: int) -> None:
    """Exits with status 1 if a reading was lost or stored twice."""
    killed: list[str] = []

    def note(name: str) -> None:
        killed.append(name)
        if len(killed) % 50 == 0:
            click.echo(f"{len(killed)} kills", err=True)

    def run(plant: int) -> Count:
        embedded, share = plant % 2 == 0, len(range(plant, kills, plants))
        with tempfile.TemporaryDirectory() as folder:
            count = run_kills(Path(folder), share, seed + plant, embedded, note)
        click.echo(f"seed {seed + plant}, {'embedded broker' if embedded else 'Mosquitto'}, {share} kills: {count}")
        return count

    with ThreadPoolExecutor(plants) as pool:
        count = total(pool.map(run, range(plants)))
    click.echo(f"{len(killed)} kills: " + ", ".join(f"{n} of the {name}" for name, n in Counter(killed).items()))
    click.echo(count)
    raise SystemExit(bool(count.lost or count.surplus))


if __name__ == "__main__":
    main()
