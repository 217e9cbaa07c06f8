"""What a channel normally reads, and changes from that. The readings are simulated, and hourly unless it is said."""

import numpy as np
import pytest
from scipy.signal import lfilter

from benchmarks import forecast_plant as plant
from benchmarks.forecast_fleets import autocorrelated
from nextcheck.models.trend.baseline.words import found_by
from nextcheck.models.trend.engine import Trend
from nextcheck.models.trend.evaluation.healthy import calls_of
from nextcheck.models.trend.evaluation.unit_history import UnitHistory
from nextcheck.models.trend.spec import TrendSpec
from tests.support.data import measured

LEAD_H = 14 * 24


def hours(days, step=1.0):
    return np.arange(0, days * 24, step)


def noise(ages, deviation=0.05, seed=1):
    return np.random.default_rng(seed).normal(0, deviation, len(ages))


def ramp(ages, day, per_day):
    return per_day * np.maximum(ages / 24 - day, 0)


def spec_for(conditions, terms):
    return TrendSpec(day=24, conditions=0 if conditions is None else np.shape(conditions)[1], **terms)


def trend_of(ages, values, conditions=None, **terms):
    return UnitHistory("", ages, values, conditions=conditions).feed(Trend(spec_for(conditions, terms)))


def called_on(ages, values, conditions=None, every_h=24, **terms):
    """The days on which it is called in."""
    unit = UnitHistory("", ages, values, conditions=conditions)
    calls = calls_of(spec_for(conditions, terms), unit, None, ages[ages % every_h == 0], 0.01, LEAD_H)
    return sorted(age / 24 for age in calls.dates + calls.changes)


def baseline_of(trend):
    return trend.tracks["value"].baseline


def change_of(trend):
    return trend.potential_failure(trend.forecast(None, LEAD_H), LEAD_H)


def bearing_temperature(ages, seed=1):
    """It follows the square of the load with a lag of three hours, and the air from winter into summer."""
    rng = np.random.default_rng(seed)
    load = np.repeat(rng.uniform(0.2, 1, len(ages) // 6 + 1), 6)[: len(ages)]
    air = 10 - 12 * np.cos(2 * np.pi * ages / 8766) + 4 * np.sin(2 * np.pi * ages / 24)
    air += autocorrelated(rng, len(ages), 3, 0.99)
    keep = np.exp(-1 / 3)
    heat = lfilter([1 - keep], [1, -keep], 40 * load**2, zi=[keep * 40 * load[0] ** 2])[0]
    return 20 + air + heat + rng.normal(0, 0.3, len(ages)), np.column_stack([load, air])


class TestEffects:
    def test_a_curved_and_lagging_load_and_the_air_are_taken_out(self):
        ages = hours(120)
        values, conditions = bearing_temperature(ages)
        trend = trend_of(ages, values, conditions)
        assert values.std() > 9
        assert trend.forecast().path.values.std() < 1
        assert "corrected for load (which moves it by up to" in found_by(baseline_of(trend), ["load", "air"])[0]

    def test_the_first_summer_is_no_change_and_wear_of_a_tenth_of_its_size_is(self):
        ages = hours(220)
        values, conditions = bearing_temperature(ages)
        assert called_on(ages, values, conditions, 96) == []
        assert 120 < called_on(ages, values + ramp(ages, 100, 0.1), conditions, 96)[0] < 185

    def test_a_load_never_seen_before_is_said_to_be_new_and_is_no_change(self):
        ages = hours(70)
        load = np.where(ages < 60 * 24, 1, 2.5) + noise(ages, 0.1, seed=2)
        values, until = 2 + load**2 + noise(ages), 60 * 24 + 5
        early = trend_of(ages[:until], values[:until], load[:until, None])
        assert "load is outside the range seen so far" in found_by(baseline_of(early), ["load"])[-1]
        assert not early.is_steady(early.forecast())
        assert called_on(ages, values, load[:, None]) == []

    @pytest.mark.parametrize("limit", [None, 110])
    @pytest.mark.parametrize("dead", ["held", "missing"])
    def test_a_dead_ambient_sensor_widens_the_band_and_calls_nobody_in(self, dead, limit):
        ages = hours(200)
        values, conditions = bearing_temperature(ages)
        conditions[24 * 60 :, 1] = conditions[24 * 60, 1] if dead == "held" else np.nan
        assert called_on(ages, values, conditions, 96, limit=limit) == []
        assert (
            "no fresh value comes from air" in found_by(baseline_of(trend_of(ages, values, conditions)), ["", "air"])[1]
        )

    def test_the_hour_is_learned_from_the_calendar_where_the_ages_leave_out_stops(self):
        clocks = hours(40)
        clocks = clocks[clocks % 31 < 20]
        values = 50 + 5 * np.sin(2 * np.pi * clocks / 24) + noise(clocks, 0.2)
        trend = UnitHistory("", np.arange(len(clocks)), values, clocks=clocks).feed(Trend(TrendSpec(day=24)))
        assert baseline_of(trend).baseline.effects.daily == pytest.approx(10, rel=0.1)

    def test_a_season_is_learned_in_the_second_year(self):
        ages = hours(800, 24)
        trend = trend_of(ages, 50 + 10 * np.cos(2 * np.pi * ages / 8766) + noise(ages, 0.5))
        assert baseline_of(trend).baseline.effects.yearly == pytest.approx(20, rel=0.1)
        assert trend.forecast().path.values.std() < 1

    def test_slow_wear_is_not_absorbed(self):
        ages = hours(1500, 24)
        trend = trend_of(ages, 2 + ramp(ages, 0, 0.001) + noise(ages))
        assert change_of(trend).calls
        assert baseline_of(trend).baseline.is_plain

    def test_the_limit_applies_to_the_top_of_the_swing(self):
        ages = hours(100)
        level = 40 + ramp(ages, 0, 0.2) + noise(ages, 0.1)
        swinging = trend_of(ages, level + 10 * np.sin(2 * np.pi * ages / 24), limit=80).forecast()
        assert swinging.level == pytest.approx(60, abs=0.5)
        assert swinging.life.quantile(0.5) / 24 == pytest.approx(50, rel=0.1)


class TestStopsAndModes:
    @pytest.mark.parametrize("stopped", [0.3, 0.0])
    def test_a_day_shift_machine_wears_as_if_it_had_a_running_channel(self, stopped):
        ages = hours(142)
        runs = ages % 24 >= 14
        values = np.where(runs, 2 + ramp(ages, 50, 0.047) + noise(ages), stopped + stopped * noise(ages, seed=2))
        trend = trend_of(ages, values, limit=7.1)
        assert baseline_of(trend).baseline.stops.share == pytest.approx(14 / 24, abs=0.08)
        assert trend.forecast().level == pytest.approx(6.3, abs=0.1)
        assert trend.forecast().life.quantile(0.5) / 24 == pytest.approx(16, rel=0.2)
        assert called_on(ages, values, limit=7.1)[0] > 110

    def test_a_known_stop_is_no_sensor_fault_until_it_lasts_far_longer_than_any_before(self):
        ages = hours(30, 0.25)
        values = np.where((ages % 24 < 10) & (ages < 20 * 24), 2 + noise(ages), 0.0)
        night = trend_of(ages[: 19 * 96], values[: 19 * 96], limit=7.1)
        assert (night.faults, baseline_of(night).stands, baseline_of(night).stop_is_doubtful) == ({}, True, False)
        assert baseline_of(trend_of(ages, values, limit=7.1)).stop_is_doubtful

    def test_a_stop_runs_no_risk(self):
        ages = hours(83)
        values = np.where((ages % 24 < 10) & (ages < 80 * 24), 2 + ramp(ages, 0, 0.05), 0.2) + noise(ages, 0.02)
        trend = trend_of(ages, values, limit=7.1)
        forecast = trend.forecast()
        assert trend.life_at(forecast, ages[-1]).quantile(0.05) == pytest.approx(forecast.life.quantile(0.05), abs=3)

    def test_wear_is_seen_in_a_low_mode_that_the_machine_stays_in(self):
        ages = hours(120)
        is_high = (ages % 48 < 24) & (ages < 50 * 24)
        values = np.where(is_high, 30, 15) + noise(ages, 0.2)
        assert baseline_of(trend_of(ages, values)).baseline.modes == pytest.approx((15, 30), abs=0.3)
        assert called_on(ages, values) == []
        assert called_on(ages, values + ramp(ages, 80, 0.15))

    @pytest.mark.parametrize(("days", "factor"), [(120, 2), (40, 1.75)])
    @pytest.mark.parametrize("seed", [1, 2])
    def test_modes_that_all_rise_are_a_change(self, seed, days, factor):
        ages = hours(100 + days)
        modes = np.repeat(np.random.default_rng(seed).choice([2, 3, 4.4], len(ages) // 8), 8) + noise(ages)
        assert change_of(trend_of(ages, modes)) is None
        assert change_of(trend_of(ages, modes * (1 + ramp(ages, 100, (factor - 1) / days)))).calls

    @pytest.mark.parametrize("high", [5, 10])
    def test_a_fault_that_comes_and_goes_is_no_mode_until_an_inspection_has_found_nothing(self, high):
        ages = hours(160)
        unit = UnitHistory("", ages, np.where((ages > 2400) & (ages % 96 > 48), high, 2) + noise(ages))
        trend = unit.feed(Trend(TrendSpec(day=24)), until=24 * 140 - 1)
        assert baseline_of(trend).baseline.is_plain
        assert change_of(trend).calls
        trend.inspected(24 * 140)
        assert not baseline_of(unit.feed(trend, 24 * 140)).baseline.is_plain
        assert change_of(trend) is None

    def test_bursts_do_not_turn_normal_running_into_a_stop(self):
        ages = hours(60)
        values = np.where(ages % 120 < 10, 5, 1) + noise(ages)
        assert baseline_of(trend_of(ages, values)).baseline.stops is None

    def test_a_coarse_sensor_and_a_daily_swing_have_no_modes(self):
        ages = hours(60)
        for values in ((50 + noise(ages, 0.6)).round(), 20 + 8 * np.sin(2 * np.pi * ages / 24) + noise(ages, 0.5)):
            assert baseline_of(trend_of(ages, values)).baseline.modes == ()


class TestChanges:
    ages = hours(90)
    healthy = 2 + noise(ages)

    def step(self, size, day=50):
        return self.healthy + size * (self.ages >= day * 24)

    def test_with_no_limit_a_change_calls_and_an_inspection_makes_it_the_new_normal(self):
        trend = trend_of(self.ages, self.step(1.5))
        assert change_of(trend).calls
        assert change_of(trend).departure.change.age == pytest.approx(50 * 24 + 12, abs=12)
        trend.inspected(self.ages[-1])
        later = self.ages[-1] + 1 + hours(30)
        trend.add("value", later, 3.5 + noise(later))
        assert change_of(trend) is None
        assert trend.is_steady(trend.forecast())
        trend.add("value", later + 30 * 24, 3.5 + ramp(hours(30), 0, 0.1) + noise(later))
        assert change_of(trend).calls

    def test_a_defect_that_was_found_is_not_called_in_again_and_is_not_normal(self):
        trend = trend_of(self.ages, self.step(1.5))
        trend.inspected(self.ages[-1], defect=True)
        assert (change_of(trend).calls, change_of(trend).departure.is_defect) == (False, True)

    def test_routine_inspections_do_not_absorb_slow_wear(self):
        ages, trend = hours(400, 6), Trend(TrendSpec(day=24))
        values = 2 + ramp(ages, 0, 0.005) + noise(ages)
        for part in np.array_split(np.arange(len(ages)), 13):
            trend.add("value", ages[part], values[part])
            if change_of(trend):
                return
            trend.inspected(ages[part][-1])
        pytest.fail("the level has doubled, and no change was found")

    @pytest.mark.parametrize(("size", "is_called"), [(2, False), (3.5, True)])
    def test_with_a_limit_a_step_is_called_in_only_past_half_of_the_way(self, size, is_called):
        assert bool(called_on(self.ages, self.step(size), every_h=6, limit=7.1)) == is_called
        trend = trend_of(self.ages, self.step(size), limit=7.1)
        assert (change_of(trend).departure.is_step, trend.forecast().life) == (True, None)

    def test_wear_after_an_accepted_step_is_forecast_from_the_step(self):
        trend, later = trend_of(self.ages, self.step(2), limit=7.1), hours(100)
        trend.inspected(self.ages[-1])
        trend.add("value", self.ages[-1] + 1 + later, 4 + ramp(later, 0, 0.015) + noise(later))
        assert trend.forecast().life.quantile(0.5) / 24 == pytest.approx(107, rel=0.3)

    @pytest.mark.parametrize("limit", [None, 80])
    @pytest.mark.parametrize(("cold_h", "lag_h"), [(0, 1), (0, 5), (30, 2), (100, 4)])
    def test_the_first_warming_up_is_no_wear(self, cold_h, lag_h, limit):
        ages = hours(12, 0.25)
        values = 60 - 40 * np.exp(-np.maximum(ages - cold_h, 0) / lag_h) + noise(ages, 0.2)
        assert called_on(ages, values, every_h=3, limit=limit) == []

    def test_a_spell_of_some_hours_is_no_change(self):
        values = self.healthy + 2 * (np.abs(self.ages - 1200) < 4)
        assert called_on(self.ages, values, every_h=3) == []

    def test_a_fall_is_a_change_only_where_wear_goes_down(self):
        values = 10 + self.healthy - ramp(self.ages, 50, 0.1)
        assert change_of(trend_of(self.ages, values)) is None
        assert change_of(trend_of(self.ages, values, direction="falling")).departure.change.sign == -1

    def test_after_unrecorded_work_the_lower_level_is_the_normal_one(self):
        ages = hours(200)
        trend = trend_of(ages, np.interp(ages / 24, [0, 100, 100.05, 200], [6, 6, 2, 2]) + noise(ages))
        assert baseline_of(trend).fall.age == pytest.approx(2400, abs=6)
        assert baseline_of(trend).baseline.band.level == pytest.approx(2, abs=0.05)

    @pytest.mark.parametrize("inspected_day", [61, 63, 75])
    def test_an_inspection_during_a_shutdown_does_not_make_the_stop_normal(self, inspected_day):
        ages = hours(100)
        unit = UnitHistory("", ages, np.where(np.abs(ages / 24 - 70) < 10, 20, 60) + noise(ages, 0.3))
        trend = unit.feed(Trend(TrendSpec(day=24)), until=24 * inspected_day)
        trend.inspected(24 * inspected_day)
        for day in range(inspected_day, 100):
            change = change_of(unit.feed(trend, 24 * day, 24 * day + 24))
            assert not (change and change.calls)

    @pytest.mark.parametrize("stop_days", [7, 45])
    def test_a_start_at_a_higher_level_after_a_long_stop_is_a_change(self, stop_days):
        ages = hours(130 + stop_days)
        values = np.select([ages < 2400, ages < 24 * (100 + stop_days)], [2, 0.1], 4) + noise(ages, 0.03)
        assert 100 + stop_days < called_on(ages, values)[0] < 108 + stop_days

    def test_an_inspection_keeps_the_forecast_of_wear_on_its_way_to_the_limit(self):
        ages = hours(150)
        unit = UnitHistory("", ages, 2 + ramp(ages, 0, 0.029) + noise(ages))
        trend = unit.feed(Trend(TrendSpec(limit=7.1, day=24)), until=24 * 140)
        trend.inspected(24 * 140)
        for day in range(140, 150, 3):
            life = unit.feed(trend, 24 * day, 24 * (day + 3)).forecast(None, LEAD_H).life
            assert life.quantile(0.5) / 24 == pytest.approx(173 - day, rel=0.2)

    def test_hand_readings_that_go_on_rising_do_not_settle_their_own_change(self):
        trend, calls = Trend(TrendSpec(day=24, by_hand=True)), []
        for round_, value in enumerate([*self.healthy[:16], 2.4, 2.9, 3.5, 4.2, 5, 5.8, 5.8]):
            trend.inspected(336.0 * round_, value)
            calls.append(bool((change := change_of(trend)) and change.calls))
        assert calls[:17] + calls[19:] == [False] * 17 + [True] * 3 + [False]

    def test_the_start_after_a_long_shutdown_is_no_change(self):
        ages = hours(120)
        values = np.where(np.abs(ages / 24 - 70) < 10, 20, 60) + noise(ages, 0.3)
        assert called_on(ages, values) == []
        assert baseline_of(trend_of(ages, values)).fall is None


class TestMeasured:
    def test_the_failing_bearings_are_noticed_late_in_life_and_before_its_end(self):
        measured("femto_bearings")
        shares = [plant.first_change(*each) or 1 for each in plant.failing_bearings()]
        assert np.mean(np.less(shares, 1)) >= 0.9
        assert np.median(shares) >= 0.75

    def test_a_transformer_is_left_alone_from_winter_to_summer_and_called_in_when_it_heats(self):
        measured("plant_transformer")
        year = plant.replace(plant.transformer_years()[7], stride=3)
        assert not plant.is_called_in(year)
        assert plant.is_warned_in_time(year, 100)

    def test_a_wind_turbines_gearbox_is_left_alone_and_a_slow_heating_is_noticed(self):
        measured("plant_wind_edp")
        channel = plant.edp_channel("T01", "gen_winding_c")
        assert channel.calls() == []
        assert plant.days_to_notice(channel, 200) < 60


def test_a_fit_is_kept_while_the_readings_agree_with_it_and_not_once_they_drift():
    ages = np.arange(200 * 24.0)
    noise = np.random.default_rng(1).normal(2, 0.05, len(ages))

    def fits_after_day_100(values):
        trend, bands = Trend(TrendSpec(("rms",), limit=7.1, day=24)), set()
        for day in np.split(np.arange(len(ages)), 200):
            trend.add("rms", ages[day], values[day])
            if day[0] > 100 * 24:
                bands.add(trend.tracks["rms"].baseline.baseline.band)
        return len(bands)

    assert 3 <= fits_after_day_100(noise) <= 6
    assert fits_after_day_100(noise + np.clip(ages / 24 - 100, 0, None) / 100) >= 14
