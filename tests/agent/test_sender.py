from contextlib import closing

import pytest

from nextcheck.wire import Ack, BatchAddress
from nextcheck_agent.batches import Lane
from nextcheck_agent.outbox.recovery import open_outbox
from nextcheck_agent.sender import ForeignAckError, Sender
from tests.support.agents import alarm, batch


class Line:
    """A sender on a real outbox, with the numbers that it has published."""

    def __init__(self, outbox):
        self.outbox, self._sent = outbox, []
        self.sender = Sender("gw1", outbox, self._publish)

    def _publish(self, topic, payload):
        self._sent.append(BatchAddress.from_topic(topic).sequence)
        return True

    def connect_with(self, batches):
        self.outbox.commit(batches)
        self.sender.connected(0)
        return self.sent(0)

    def sent(self, now):
        self.sender.send(now)
        sent, self._sent = self._sent, []
        return sent

    def acknowledge(self, sequence, now):
        self.sender.on_ack(Ack(sequence=sequence, digest=self.outbox.digest(sequence) if sequence else None), now)


@pytest.fixture
def line(tmp_path):
    with closing(open_outbox(tmp_path / "outbox.db", 10**9)) as outbox:
        yield Line(outbox)


def test_the_window_is_bounded_in_batches_and_slides(line):
    assert line.connect_with([batch(0)] * 200) == list(range(1, 65))
    line.acknowledge(10, 0.1)
    assert line.sent(0.1) == list(range(65, 75))


def test_the_window_grows_in_bytes_on_a_quick_link_and_shrinks_on_a_slow_one(line):
    now, sent, sizes = 0, line.connect_with([batch(0, 3000)] * 250), []
    for answer_s in [0.1] * 3 + [0.9] * 6:
        sizes.append(len(sent))
        now += answer_s
        line.acknowledge(sent[-1], now)
        sent = line.sent(now)
    assert sizes[0] < 6 < 25 < sizes[3]
    assert sizes[-1] <= 2


def test_silence_brings_the_window_again_less_and_less_often(line):
    line.connect_with([batch(0), batch(1)])
    assert [now for now in range(1, 40) if line.sent(now) == [1, 2]] == [3, 8, 17, 34]


def test_a_server_that_is_back_gets_what_it_lacks_at_once(line):
    line.connect_with([batch(0)])
    for now in range(1, 300):
        line.sent(now)
    assert line.sender.is_stalled(300)
    line.acknowledge(0, 300)
    assert line.sent(300) == [1]


def test_fresh_readings_and_alarms_overtake_a_backlog_and_history_does_not(line):
    line.connect_with([batch(0)] * 200)
    new = [batch(1, lane=Lane.HISTORY), batch(2), alarm()]
    line.sender.committed(enumerate((one.lane for one in new), line.outbox.commit(new)), 0.1)
    assert line.sent(0.1) == [202, 203]


def test_an_alarm_raised_during_an_outage_goes_first(line):
    assert line.connect_with([*[batch(0)] * 150, alarm(), batch(1)])[:2] == [151, 1]


def test_an_acknowledgement_of_what_is_gone_is_ignored(line):
    line.connect_with([batch(0)] * 3)
    line.outbox.commit(acknowledged=2)
    line.sender.on_ack(Ack(sequence=1, digest=123), 0.1)
    assert not line.sender.has_delivered_all


@pytest.mark.parametrize("ack", [Ack(sequence=1, digest=123), Ack(sequence=1), Ack(sequence=2, digest=123)])
def test_an_acknowledgement_of_other_batches_deletes_nothing(line, ack):
    line.connect_with([batch(0)])
    with pytest.raises(ForeignAckError):
        line.sender.on_ack(ack, 0.1)
    assert line.sender.acknowledged == 0
