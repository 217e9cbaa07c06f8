"""The CSV source."""

from contextlib import closing

from nextcheck_agent.sources.base import Output, Source
from nextcheck_agent.sources.csv.follower import Follower
from nextcheck_agent.sources.csv.settings import SAMPLE, CsvSettings


class CsvSource(Source[CsvSettings]):
    settings_model = CsvSettings
    sample = SAMPLE
    finite = True

    def run(self, out: Output) -> None:
        follow = out.follow and self.settings.follow
        with closing(Follower(self.settings, out, follow)) as follower:
            follower.catch_up()
            while follow and out.wait(self.settings.interval.total_seconds()):
                follower.catch_up()
