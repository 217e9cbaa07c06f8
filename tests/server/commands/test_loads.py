import numpy as np
import pytest

from tests.support.commands import answer, nextcheck, refusal
from tests.support.data import measured
from tests.support.loads import gaussian_load, upcrossings

CURVE = ("--sn-slope", 3, "--sn-range", 10, "--sn-cycles", 1000)
COLUMNS = ("--time", "t", "--value", "load")
LOAD = gaussian_load(10_000).round(4)


def write(folder, values, **more):
    columns = {"t": np.arange(len(values)) / 100, "load": values, **more}
    rows = [columns, *zip(*columns.values(), strict=True)]
    path = folder / "load.csv"
    path.write_text("\n".join(",".join(map(str, row)).replace("nan", "") for row in rows))
    return path


def waves(column, level):
    path = measured("loads/gullfaks_waves.csv")
    return "overshoot", path, "--time", "seconds", "--value", column, "--level", level


@pytest.mark.parametrize(("deviations", "counted", "gaussian"), [(3, 45, 21.1), (3.5, 14, 4.1)])
def test_the_gullfaks_waves_where_rice_gives_half_or_less(deviations, counted, gaussian):
    result = answer(*waves("reconstructed_m", 1.63915 * deviations))
    assert result["counted"] == counted
    assert result["expected"] == pytest.approx(counted, rel=0.25)
    assert result["expected_gaussian"] == pytest.approx(gaussian, abs=0.1)


def test_the_raw_waves_give_a_sane_result_and_say_what_was_left_out():
    result = answer(*waves("elevation_m", 5))
    left_out = result["left_out"]
    assert (result["counted"], result["deviation"]) == (37, pytest.approx(1.67, abs=0.01))
    assert result["expected"] == pytest.approx(37, rel=0.25)
    assert (left_out["false_readings"], left_out["gaps"], round(left_out["gap_s"])) == (7, 1, 1200)
    assert left_out["stuck_readings"] > 100
    assert left_out["false_at"][0].endswith("line 3001")
    assert "1 gap (20 min)" in nextcheck(*waves("elevation_m", 5)).stdout


def test_both_sides_add_up(tmp_path):
    path = write(tmp_path, LOAD)
    upper, lower, both = (
        answer("overshoot", path, *COLUMNS, *levels)
        for levels in (["--level", 2], ["--lower-level", -2], ["--level", 2, "--lower-level", -2])
    )
    assert (upper["counted"], lower["counted"]) == (upcrossings(LOAD, 2), upcrossings(-LOAD, 2))
    for key in ("counted", "expected", "expected_gaussian"):
        assert both[key] == pytest.approx(upper[key] + lower[key])


def test_regimes_come_from_a_column(tmp_path):
    heavy = np.arange(len(LOAD)) >= 8000
    path = write(tmp_path, LOAD * np.where(heavy, 3, 1), product=np.where(heavy, "plate", "strip"))
    result = answer("overshoot", path, *COLUMNS, "--level", 6, "--regime", "product")
    assert result["expected_gaussian"] == pytest.approx(result["counted"], rel=0.4)
    assert "too many regimes" in refusal("overshoot", path, *COLUMNS, "--level", 6, "--regime", "t")


@pytest.mark.parametrize("values", [[1.0], [2.0] * 50, list(range(50)), [0, 1, 0, 1, 0]])
def test_too_few_cycles_give_no_figure(tmp_path, values):
    path = write(tmp_path, values)
    result = answer("overshoot", path, *COLUMNS, "--level", 99, "--plot", tmp_path / "chart.svg")
    assert (result["counted"], result["expected"], result["guaranteed_h"]) == (0, None, None)
    assert "no model" in nextcheck("overshoot", path, *COLUMNS, "--level", 99).stdout


def test_the_astm_example(tmp_path):
    path = write(tmp_path, [-2, 1, -3, 5, -1, 3, -4, 4, -2])
    result = answer("fatigue", path, "--value", "load", *CURVE)
    linear = (0.5 * 3**3 + 1.5 * 4**3 + 0.5 * 6**3 + 8**3 + 0.5 * 9**3) / 1e6
    assert (result["cycles"], result["damage"], result["life_h"]) == (4, pytest.approx(linear), None)
    changed = answer("fatigue", path, *COLUMNS, *CURVE, "--scale", 2, "--exponent", 2, "--time-unit", "h")
    assert (changed["damage"], changed["life_h"]) == pytest.approx([(8 * linear) ** 2, 0.08 / (8 * linear)])
    assert answer("fatigue", path, "--value", "load", *CURVE, "--endurance-range", 8.5)["damage"] == pytest.approx(
        0.5 * 9**3 / 1e6
    )


def test_a_false_reading_is_no_cycle_unless_the_user_says_that_it_is_real(tmp_path):
    values = LOAD.copy()
    values[5000], values[6000:6100] = 50, np.nan
    command = "fatigue", write(tmp_path, values), "--value", "load", *CURVE
    assert answer(*command)["largest_range"] < 9
    assert "1 false reading, such as 50" in nextcheck(*command).stdout
    assert answer(*command, "--shortest-overload", "0s")["largest_range"] > 50
    assert answer(*command, "--valid-range", -20, 20)["left_out"]["unreadable"] == 101


@pytest.mark.parametrize(
    ("command", "labels"),
    [(("overshoot", "--level", 3), ["counted", "model", "Gaussian (Rice)"]), (("fatigue", *CURVE), ["damage"])],
)
def test_plots(tmp_path, command, labels):
    nextcheck(*command, write(tmp_path, LOAD), *COLUMNS, "--plot", tmp_path / "chart.svg")
    drawn = (tmp_path / "chart.svg").read_text()
    assert all(label in drawn for label in labels)


@pytest.mark.parametrize(
    ("arguments", "cure"),
    [
        (("overshoot",), "--level"),
        (("overshoot", "--level", "nan"), "finite"),
        (("overshoot", "--level", 1, "--lower-level", 2), "swap"),
        (("overshoot", "--level", 1, "--valid-range", 50, 60), "widen"),
        (("fatigue", *CURVE, "--sn-slope", 0), "--sn-slope"),
        (("fatigue", *CURVE, "--mean-stress", "goodman"), "strength"),
        (("fatigue", *CURVE, "--scale", "1e300"), "--scale"),
    ],
)
def test_bad_input_is_refused_with_its_cure(tmp_path, arguments, cure):
    assert cure in refusal(*arguments, write(tmp_path, LOAD[:100]), *COLUMNS)
