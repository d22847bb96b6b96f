"""Time, groups and long tables, against the command."""

import numpy as np
import pandas as pd
import polars as pl
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal

from subtrack import StreamingImputer, SubtrackWarning, imputation, impute


@pytest.fixture
def panel():
    """Two sites over the same days, shuffled, with some cells and some days missing."""
    rng, days = np.random.default_rng(0), pd.date_range("2024-03-01", periods=90)
    waves = np.sin(np.arange(180)[:, None] / [7, 11, 17]) + 0.02 * rng.normal(size=(180, 3))
    table = pd.DataFrame(waves.round(2), columns=[*"abc"]).mask(rng.random((180, 3)) < 0.1)
    table.insert(0, "site", ["north"] * 90 + ["south"] * 90)
    table.insert(0, "day", days.append(days))
    return table.drop([20, 21, 130]).sample(frac=1, random_state=0).reset_index(drop=True)


@pytest.fixture
def north(panel):
    return panel[panel.site == "north"].sort_values("day").reset_index(drop=True)


def check_against(command, table, flags, **keywords):
    table.to_csv("table.csv", index=False)
    command(f"impute table.csv -o filled.csv {flags}")
    dates = [name for name in table if table[name].dtype.kind == "M"]
    expected, filled = pd.read_csv("filled.csv", parse_dates=dates), impute(table, **keywords)
    assert_frame_equal(filled, expected, check_dtype=False)
    assert filled.dtypes.equals(table.dtypes)
    assert impute(pl.from_pandas(table), **keywords).equals(pl.from_pandas(filled))
    return filled


@pytest.mark.parametrize("complete", [False, True])
def test_groups(panel, command, complete):
    flags = "--by site" + " --complete-time" * complete
    filled = check_against(command, panel, flags, by="site", complete_time=complete)
    assert len(filled) == (180 if complete else 177) and filled.notna().all(axis=None)
    indexed = impute(panel.set_index(["site", "day"]), by="site", complete_time=complete)
    assert_frame_equal(indexed, filled.set_index(["site", "day"]))


def test_a_numeric_group_and_time(panel, command):
    table = panel.assign(site=(panel.site == "north") * 5, day=panel.day.dt.dayofyear)
    flags = "--by site --time day --complete-time"
    filled = check_against(command, table, flags, by="site", time="day", complete_time=True)
    bare = impute(table.to_numpy(), by=1, time=0, complete_time=True, round=True)
    assert_array_equal(bare, filled)


def test_a_long_table(panel, command):
    table = panel.melt(["day", "site"])
    flags = "--long variable --by site --bounds b=0:"
    keywords = {"by": "site", "bounds": {"b": (0, None)}}
    filled = check_against(command, table, flags, long="variable", **keywords)
    assert_frame_equal(filled, impute(panel, **keywords).melt(["day", "site"]))
    assert imputation(table, long="variable", by="site").columns == [*"abc"]


def test_dates_as_text(north, command):
    table = north.assign(day=north.day.dt.strftime("%d.%m.%Y"))[::-1].reset_index(drop=True)
    flags = "--date-format %d.%m.%Y --complete-time"
    filled = check_against(command, table, flags, date_format="%d.%m.%Y", complete_time=True)
    assert list(filled.day[68:70]) == ["22.03.2024", "21.03.2024"]


def test_the_advice_can_be_pasted(panel):
    table = panel.assign(a=panel.a.fillna(-9999), b=panel.b.fillna(-9999), c=panel.c * 1e5)
    with pytest.warns(SubtrackWarning) as caught:
        impute(table.set_index("day"))
    messages = " ".join(str(warning.message) for warning in caught)
    assert 'by="site"' in messages and 'na={"a": -9999, "b": -9999}' in messages


@pytest.mark.parametrize(
    "convert",
    [
        lambda days: days,
        lambda days: days.tz_localize("Europe/Berlin").rename("when"),
        lambda days: days.to_period("D"),
        lambda days: days - days[0],
        lambda days: pd.Index(days.date),
    ],
)
def test_an_index_of_times_is_completed(north, convert):
    table = north.drop(columns="day").astype({"site": "category", "a": "float32"})
    table.index = convert(pd.DatetimeIndex(north.day).rename(None))
    table["note_id"] = range(88)
    found = imputation(table, complete_time=True, labels="note_id")
    assert found.table.index.equals(convert(pd.date_range("2024-03-01", periods=90)))
    assert found.table.index.names == table.index.names
    assert (found.table.site == "north").all() and found.table.a.dtype == np.float32
    assert list(found.table.note_id.isna()) == list(found.flags[[*"abc"]].all(axis=1))
    assert_allclose(found.table.a.iloc[20:22], np.sin([20 / 7, 3]), atol=0.1)


def test_an_added_row_keeps_a_gap_that_is_too_long(north):
    for table in (north, pl.from_pandas(north)):
        filled = impute(table, complete_time=True, max_gap=1)
        assert np.isnan(filled["a"].to_numpy()[20:22]).all()


def test_a_sample_in_each_column(low_rank, command):
    array = low_rank(rows=80, columns=6)[1]
    assert_array_equal(impute(array.T, transpose=True), impute(array).T)
    table = pd.DataFrame(array.T.round(1)).add_prefix("sample ")
    table.insert(0, "gene", [*"uvwxyz"])
    check_against(command, table, "--transpose", transpose=True)


def test_numbers_as_text_are_pointed_out(north):
    table = north.assign(b=north.b.astype(str).where(north.b.notna(), "?"))
    with pytest.warns(SubtrackWarning, match="column 'b' holds numbers as text"):
        assert impute(table).b.equals(table.b)
    impute(table, labels="b")


def test_a_stream_is_filled_as_by_the_command(low_rank, command):
    array = low_rank(rows=300, columns=6)[1]
    np.save("table.npy", array)
    command("track table.npy --impute -o filled.npy --save theirs.npz")
    stream = StreamingImputer()
    filled = np.vstack([stream.track(array[0]), stream.track(array[1:])])
    assert_array_equal(filled, np.load("filled.npy"))
    with pytest.raises(ValueError, match="6"):
        stream.track(array[:, :5])
    stream.save("ours.npz")
    assert_array_equal(impute(array, model="ours.npz"), impute(array, model="theirs.npz"))
