"""The public measurements, which are not part of the repository."""

import os
from pathlib import Path

import pytest

ROOT = Path(__file__).parents[2]
DATA = Path(os.environ.get("NEXTCHECK_DATA", ROOT.parent / "shared" / "data"))


def measured(name):
    """The path of a data file. Skips the test when it is absent."""
    if not (DATA / name).exists():
        pytest.skip(f"the measured data {name} is absent; set NEXTCHECK_DATA to its folder")
    return DATA / name
