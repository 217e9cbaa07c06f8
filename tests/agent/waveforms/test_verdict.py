import pytest

from nextcheck_agent.waveforms.verdict import Verdict

FAULTS = {".": "none", "o": "outer_race", "i": "inner_race"}


@pytest.mark.parametrize(
    ("confirm", "seen", "named"),
    [
        (1, "o.o..i", "oooo.i"),
        (1, ".oi", ".oi"),
        (2, ".o....o.o.o.....", "........oooooo.."),
        (2, "ooioioiii", "oooooooii"),
    ],
)
def test_a_verdict_changes_only_on_lasting_evidence(confirm, seen, named):
    verdict, before = Verdict(), None
    for mark, expected in zip(seen, named, strict=True):
        changed = verdict.update(FAULTS[mark], f"seen {mark}", confirm)
        assert (verdict.fault, verdict.evidence, changed) == (FAULTS[expected], f"seen {expected}", expected != before)
        before = expected
