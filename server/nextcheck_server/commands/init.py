from importlib import resources
from pathlib import Path

import click

from nextcheck.errors import InputError


@click.command()
@click.argument("path", metavar="[PLANT.toml]", type=click.Path(path_type=Path), default="plant.toml")
def init(path: Path) -> None:
    """Write commented settings for a new plant."""
    path = path / "plant.toml" if path.is_dir() else path
    sample = resources.files("nextcheck_server.setup").joinpath("plant.sample.toml").read_bytes()
    if path.exists():
        raise InputError(f"{path}: it exists already; name another file")
    try:
        path.parent.mkdir(parents=True, exist_ok=True)
        path.write_bytes(sample)
    except OSError as error:
        raise InputError(f"{path}: cannot be written ({error.strerror}); choose another place") from None
    click.echo(
        f"Wrote {path}. List your elements in it, then run `nextcheck check {path}` and `nextcheck serve {path}`."
    )
