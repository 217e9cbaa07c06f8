import sys

import click

from nextcheck.times import iso, parse_time
from nextcheck_server.commands.common import plant_argument
from nextcheck_server.ingest.inbox import stored_blocks
from nextcheck_server.plant.settings import Plant
from nextcheck_server.store.database import reading


@click.command()
@plant_argument
@click.argument("what", type=click.Choice(["readings"]))
@click.option("--channel", required=True, metavar="GATEWAY/NAME", help="The channel whose readings to write.")
@click.option("--since", metavar="TIME", help="Leave out earlier readings.")
def export(plant: Plant, what: str, channel: str, since: str | None) -> None:
    """Write stored data to standard output."""
    with reading(plant.server.database) as db:
        blocks = stored_blocks(db, channel, parse_time(since, plant.zone) - 1 if since else 0)
        sys.stdout.write("time,value\n")
        for times_us, values in blocks:
            pairs = zip(times_us.tolist(), values.tolist(), strict=True)
            sys.stdout.writelines(f"{iso(time_us)},{value!r}\n" for time_us, value in pairs)
