import random

from nextcheck_agent.answers import Answers


def test_one_server_is_never_taken_for_two_however_late_or_seldom_it_answers():
    rng, answers, owed = random.Random(1), Answers(), 0
    for second in range(3000):
        for _ in range(rng.choice([0, 0, 0, 1, 64])):
            answers.asked(second)
            owed += 1
        if second % 100 >= 40:
            for _ in range(rng.choice([owed, owed, owed // 2])):
                answers.answered(second)
            owed = 0
        assert not answers.come_from_two_servers(second)


def test_a_second_server_is_noticed_from_statuses_alone_after_a_backlog_and_forgotten_when_it_has_gone():
    answers, seen = Answers(), {}
    for _ in range(10_000):
        answers.asked(0)
    for second in range(0, 400, 10):
        answers.asked(second)
        for _ in range(2 if second < 300 else 1):
            answers.answered(second)
        seen[second] = answers.come_from_two_servers(second)
    assert all(seen[second] for second in range(180, 300, 10))
    assert not any(seen[second] for second in range(360, 400, 10))
