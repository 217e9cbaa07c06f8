import pytest

from nextcheck.errors import InputError
from nextcheck.times import DAY_US, HOUR_US
from nextcheck_server.actions.maintenance import add_record, correct_record
from nextcheck_server.planning.results import found_in_words, report
from nextcheck_server.store.outcomes import NO_DEFECT_WORDS
from nextcheck_server.store.records import Record
from tests.support.alerts import unmeasured
from tests.support.plants import BEARING, START_US, Bench, hourly

GEAR = unmeasured("gear", "mill", 40, extra='kind = "gear"')


@pytest.fixture
def site(tmp_path):
    with Bench(tmp_path, GEAR) as bench:
        bench.core.settle()
        yield bench


def results(bench, since_us=0):
    return report(bench.core.db, bench.core.plant, bench.now_us, since_us, bench.now_us)


def counts(row):
    return {key: value for key, value in row.items() if value}


@pytest.mark.parametrize("words", ["none", " No ", "O.K.", "n/a", "-", "KEINE", "nothing found", ""])
def test_words_for_nothing_are_no_defect(words):
    record = Record(element="gear", kind="inspection", at_us=0, defect=words)
    assert (record.defect, record.outcome) == (None, "nothing" if words else None)


def test_the_outcome_and_the_defect_follow_each_other(site):
    made = add_record(site.core, "gear", "inspection", outcome="defect")
    assert made["next"]["state"] == "repair"
    made = correct_record(site.core, made["id"], "", outcome="wear")
    assert made["defect"] is None and not made["next"]["firm"]
    assert correct_record(site.core, made["id"], "", defect="no oil")["outcome"] == "defect"
    assert correct_record(site.core, made["id"], "", defect="none")["outcome"] == "nothing"
    assert correct_record(site.core, made["id"], "", kind="release")["outcome"] is None
    with pytest.raises(InputError, match="change one of the two"):
        add_record(site.core, "gear", "inspection", outcome="nothing", defect="a crack")


def test_an_older_database_loses_the_defects_that_were_none(site):
    site.wait(days=1)
    add_record(site.core, "gear", "inspection", defect="to be replaced below")
    site.wait(days=1)
    assert site.rows("SELECT condition FROM open_alerts") == [{"condition": "pre-failure"}]
    # Back to what the release before this schema would have stored.
    db, words = site.core.db, sorted(word.title() for word in NO_DEFECT_WORDS)
    db.executescript(
        """
        DROP VIEW planned_jobs; DROP VIEW job_audit; DROP VIEW job_handovers; DROP VIEW maintenance_log;
        DROP TRIGGER jobs_follow_renaming; DROP TABLE handovers; DROP TABLE job_versions; DROP TABLE jobs;
        DROP INDEX records_by_order; CREATE VIEW maintenance_log AS SELECT id FROM records;
        ALTER TABLE records DROP outcome; ALTER TABLE records DROP order_number; ALTER TABLE records DROP import_id;
        UPDATE records SET defect = 'None.';
        DELETE FROM _sqlite_migrations WHERE name = '014_jobs';
        """
    )
    insert = "INSERT INTO records VALUES (NULL, 'gear', 'inspection', 1, '', '', NULL, NULL, ?, NULL, 1)"
    db.executemany(insert, [(text,) for text in [*words, "no oil"]])
    site.restart()
    site.wait(hours=1)
    assert site.rows("SELECT defect FROM records WHERE outcome != 'nothing'") == [{"defect": "no oil"}]
    assert not site.next("gear")["firm"] and site.rows("SELECT * FROM open_alerts") == []


def test_firm_dates_are_counted_by_what_came_of_them(site):
    story = [(35, "nothing"), (45, "wear"), (35, None), (5, "nothing"), (40.5, "defect")]
    for days, outcome in story:
        site.wait(days=days)
        add_record(site.core, "gear", "inspection", outcome=outcome)
    site.wait(days=1)
    add_record(site.core, "gear", "repair", outcome="defect")
    site.wait(days=35)
    calendar, other = results(site)["totals"]
    assert counts(calendar) == {
        **{"basis": "calendar", "inspected": 4, "in_time": 3, "late": 1, "nothing": 1, "wear": 1, "defect": 1},
        **{"no_outcome": 1, "found": 2, "with_outcome": 3, "open": 1},
    }
    assert (found_in_words(calendar), found_in_words(other)) == ("2 of 3", "0 of 1")
    assert results(site)["kinds"][0] == calendar | {"kind": "gear"}
    assert results(site, START_US + 100 * DAY_US)["totals"][0]["inspected"] == 2


def test_a_share_is_given_from_ten_outcomes_on(site):
    for outcome in ["wear"] * 3 + ["nothing"] * 7:
        assert all(row["found_share"] is None for row in results(site)["totals"])
        site.wait(days=35)
        add_record(site.core, "gear", "inspection", outcome=outcome)
    assert found_in_words(results(site)["totals"][0]) == "3 of 10 (30 %)"


def test_each_failure_has_the_warning_that_people_had(tmp_path):
    late = BEARING.replace("bearing", "late").replace("vibration", "other")
    old = unmeasured("old", "mill", 4000, installed="2020-01-01T00:00:00Z")
    with Bench(tmp_path, BEARING + late + GEAR + old) as bench:
        add_record(bench.core, "old", "failure", START_US - 30 * DAY_US)
        add_record(bench.core, "old", "replacement", START_US - 29 * DAY_US)
        bench.send(hourly(4), vibration=[2, 2, 8, 8])
        bench.wait(hours=5)
        add_record(bench.core, "bearing", "failure")
        failed_us = bench.now_us
        bench.wait(hours=1)
        bench.send(hourly(4), other=[2, 2, 8, 8])
        add_record(bench.core, "late", "failure", failed_us + HOUR_US // 2)
        bench.wait(days=35)
        add_record(bench.core, "gear", "failure")
        made = results(bench)
    assert {one["element"]: one["basis"] for one in made["failures"]} == {
        "bearing": "evidence",
        "late": "none",
        "gear": "calendar",
    }
    assert (made["failures"][-1]["warning_h"], made["unannounced"], made["before_watching"]) == (5, 1, 2)
