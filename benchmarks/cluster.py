"""A long run of the cluster test: two servers and their agents on three NATS nodes, which get SIGKILL at random."""

import statistics
import tempfile
from pathlib import Path

import click

from tests.support.cluster import run_cluster


@click.command()
@click.option("--kills", default=40, show_default=True)
@click.option("--agents", default=3, show_default=True, help="For each of the two servers.")
@click.option("--login", type=click.Choice(["certificate", "password"]), default="certificate", show_default=True)
@click.option("--seed", default=100, show_default=True)
def main(kills: int, agents: int, login: str, seed: int) -> None:
    """Exits with status 1 if a reading was lost or stored twice."""
    with tempfile.TemporaryDirectory() as folder:
        count, pauses_s = run_cluster(Path(folder), kills, seed, agents, login)
    click.echo(f"{kills} kills: {count}")
    if pauses_s:
        click.echo(
            f"{len(pauses_s)} were of one node alone; without it, every gateway delivered again after "
            f"{statistics.median(pauses_s):.1f} s in the median, and {max(pauses_s):.1f} s at most"
        )
    raise SystemExit(bool(count.lost or count.surplus))


if __name__ == "__main__":
    main()
