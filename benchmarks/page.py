"""How the page's speed depends on the size of the plant: `python -m benchmarks.page`. The elements are simulated."""

import tempfile
import time
from collections.abc import Callable
from statistics import median

import numpy as np

from nextcheck.times import DAY_US, iso, now_us
from tests.support.web import browsing, serving, web_plant

SIZES, ROUNDS = (50, 5000), 7
PAGES = ["/", "/?q=bearing-4", "/element?id=bearing-7", "/alerts", "/assets", "/plan"]
DOWNLOADS = ["/api/v1/plan.xlsx", "/api/v1/plan.ics"]


def elements(count: int) -> str:
    """Five to an asset, and of such ages that about a tenth have an alert."""
    ages_days = np.random.default_rng(1).uniform(0, 146, count).tolist()
    return (
        '[[stops]]\nname = "monthly"\nstart = 2025-01-04\nevery = "4w"\n'
        '[kinds.bearing]\nprocesses = [{ type = "age", life = "weibull:scale=22000,shape=2.5" }]\n'
    ) + "".join(
        f'[[elements]]\nid = "bearing-{number}"\nasset = "fan-{number // 5}"\nkind = "bearing"\n'
        f"installed = {iso(now_us() - round(days * DAY_US))}\n"
        for number, days in enumerate(ages_days)
    )


def median_ms(action: Callable[[str], object], path: str) -> float:
    def once() -> float:
        began = time.perf_counter()
        action(path)
        return 1000 * (time.perf_counter() - began)

    return median(once() for _ in range(ROUNDS))


def measure(count: int) -> list[float]:
    with tempfile.TemporaryDirectory() as folder, serving(web_plant(folder, elements(count))) as (_, client):
        assert client.get("/api/v1/elements").json()["total"] == count
        with browsing(str(client.base_url)) as page:
            loads_ms = [median_ms(page.goto, path) for path in PAGES]
        return loads_ms + [median_ms(lambda path: client.get(path).raise_for_status(), path) for path in DOWNLOADS]


def main() -> None:
    print(f"milliseconds with {SIZES[0]} and with {SIZES[1]:,} elements; pages until Chromium has loaded them")
    for path, few, many in zip(PAGES + DOWNLOADS, *map(measure, SIZES), strict=True):
        print(f"{path:24}{few:7.0f}{many:7.0f}{many / few:7.1f} times")


if __name__ == "__main__":
    main()
