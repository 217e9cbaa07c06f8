"""Which elements each channel and each accelerometer bears on."""

from collections import defaultdict
from collections.abc import Iterable
from itertools import chain

from nextcheck_server.assess.tracker import ElementTracker
from nextcheck_server.store.sensors import Sensors


class ChannelIndex:
    def __init__(self, trackers: Iterable[ElementTracker], sensors: Sensors) -> None:
        self._sensors = sensors
        self.by_channel: dict[str, list[ElementTracker]] = defaultdict(list)
        self.by_sensor: dict[str, dict[ElementTracker, None]] = defaultdict(dict)
        for tracker in trackers:
            for channel in [*tracker.element.channels, *tracker.former_channels]:
                self.by_channel[channel].append(tracker)
            self.follow_sensors(tracker)

    def follow_sensors(self, tracker: ElementTracker) -> None:
        """Add the element's accelerometers, with the channels that they have listed so far."""
        for sensor in self._sensors.of(tracker.element):
            self.by_sensor[sensor][tracker] = None
        for channel in chain(*self._sensors.followed_by(tracker.element).values()):
            if tracker not in self.by_channel[channel]:
                self.by_channel[channel].append(tracker)

    def users(self, channels: Iterable[str], sensors: Iterable[str]) -> list[ElementTracker]:
        """The elements that any of these bear on, each once."""
        found = [*(self.by_channel.get(name, ()) for name in channels), *(self.by_sensor[name] for name in sensors)]
        return list(dict.fromkeys(chain(*found)))
