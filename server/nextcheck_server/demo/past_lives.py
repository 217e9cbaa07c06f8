"""Simulated bearings that the demo's fans wore out in earlier years."""

from pathlib import Path

import numpy as np

from nextcheck.tables import read_table
from nextcheck_server.plant.settings import Plant
from nextcheck_server.setup.import_lives import LifeColumns, import_lives

_UNITS = 12
_ONSET_DAYS = (220, 1200)
_LIMIT = 7.1


def teach_the_fans(plant: Plant, path: Path) -> None:
    """Write their daily readings to a file, and import it as a planner would."""
    rng, lines = np.random.default_rng(1), ["unit,day,vibration"]
    for unit, onset in enumerate(np.geomspace(*_ONSET_DAYS, _UNITS)):
        healthy, wearing = rng.uniform(1.7, 2.3), rng.normal(45, 5)
        days = np.arange(1, onset + wearing + 2).astype(int)
        levels = healthy * (_LIMIT / healthy) ** (np.maximum(days - onset, 0) / wearing)
        readings = levels + rng.normal(0, 0.05, days.size)
        lines += [f"simulated-{unit + 1},{day},{value:.2f}" for day, value in zip(days, readings, strict=True)]
    path.write_text("\n".join(lines) + "\n", encoding="utf-8")
    columns = LifeColumns("day", "unit", values=["vibration"], unit_h=24)
    import_lives(plant, "fan-bearing", read_table(path), columns, None, path.name)
