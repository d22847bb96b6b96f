import inspect
import pickle
import warnings
from decimal import Decimal

import numpy as np
import pandas as pd
import polars as pl
import pytest
import scipy.sparse
from numpy.testing import assert_allclose, assert_array_equal
from pandas.testing import assert_frame_equal, assert_series_equal

import subtrack
from subtrack import SubtrackWarning, imputation, impute
from subtrack._options import PcaSettings


@pytest.fixture
def frame(low_rank):
    table = pd.DataFrame(low_rank(rows=200, columns=6, missing=0.15)[1]).add_prefix("x").round(1)
    return table.assign(site=["north", None, "south", "east"] * 50)


@pytest.fixture
def hourly():
    """Waves that are smooth in time, whole and with some rows lost."""
    rng = np.random.default_rng(0)
    waves = np.sin(np.arange(300)[:, None] / [7, 11, 17]) + 0.01 * rng.normal(size=(300, 3))
    truth = pd.DataFrame(
        waves.round(3), pd.date_range("2024-01-01", periods=300, freq="h"), [*"abc"]
    )
    return truth, truth.mask(np.tile(rng.random((300, 1)) < 0.1, 3))


@pytest.mark.parametrize(
    "flags, keywords",
    [
        ("", {}),
        ("--no-round --seed 3 --order none", {"round": False, "seed": 3, "order": "none"}),
        ("--bounds x1=9:11 --max-gap 1", {"bounds": {"x1": (9, 11)}, "max_gap": 1}),
        ("--labels x2", {"labels": 2}),
        ("--columns x*", {"columns": "x*"}),
        ("--rank 3 --standardize", {"rank": 3, "standardize": True}),
    ],
)
def test_a_frame_gets_the_commands_numbers(frame, command, flags, keywords):
    frame.to_csv("table.csv", index=False)
    command(f"impute table.csv -o filled.csv {flags}")
    before = frame.copy()
    assert_frame_equal(impute(frame, **keywords), pd.read_csv("filled.csv"), rtol=1e-6)
    assert_frame_equal(frame, before)
    in_polars = impute(pl.from_pandas(frame), **keywords)
    assert_frame_equal(in_polars.to_pandas(), impute(frame, **keywords))


def test_an_array_gets_the_commands_numbers_and_every_digit(frame, command):
    array = frame.iloc[:, :6].to_numpy()
    np.save("table.npy", array)
    command("impute table.npy -o filled.npy")
    filled = impute(array)
    assert_array_equal(filled, np.load("filled.npy"))
    assert (filled != filled.round(1))[np.isnan(array)].all()


def test_types_names_and_the_index_are_kept(frame):
    types = {"x0": "float32", "x1": "Float64", "x2": "Int16", "x3": "double[pyarrow]", "x4": object}
    table = frame.assign(x2=frame.x2.round(), x5=frame.x5.round(), large=2**60 + 1, flag=True)
    table = table.astype({**types, "x5": "int64[pyarrow]", "site": "category"})
    table["lists"] = [[k] for k in range(200)]
    table.index = pd.MultiIndex.from_product([[*"ab"], [7] * 100], names=["group", None])
    table = table.rename(columns={"x0": 0, "x1": "twice", "x2": "twice"})
    filled = impute(table)
    assert_series_equal(filled.dtypes, table.dtypes)
    assert filled.index.equals(table.index) and filled.iloc[:, :6].notna().all(axis=None)
    for place in range(table.shape[1]):
        kept = table.iloc[:, place].notna().to_numpy() | (place > 5)
        assert_series_equal(filled.iloc[kept, place], table.iloc[kept, place], check_exact=True)
    assert impute(table, rank=2).dtypes.iloc[2] == "Float64"


def test_a_sparse_column_stays_sparse(frame):
    table = frame.astype({"x0": pd.SparseDtype("float32")})
    filled = impute(table)
    assert filled.dtypes.equals(table.dtypes) and filled.x0.notna().all()


def test_polars_keeps_its_schema(frame):
    table = pl.from_pandas(frame).with_columns(
        pl.col("x0").cast(pl.Float32),
        pl.col("x1").round().cast(pl.Int8),
        pl.col("x2").cast(pl.Decimal(6, 1)),
        pl.col("x3").fill_null(float("nan")),
    )
    filled = impute(table)
    assert filled.schema == table.schema and filled["site"].equals(table["site"])
    assert np.isfinite(filled.drop("site").cast(pl.Float64).to_numpy()).all()
    assert isinstance(filled["x2"][0], Decimal)


def test_arrays_keep_their_form(frame):
    array = frame.iloc[:, :6].to_numpy()
    assert impute(array.astype(np.float32)).dtype == np.float32
    masked = np.ma.array(np.nan_to_num(array).astype(np.int16), mask=np.isnan(array))
    filled = impute(masked)
    assert filled.dtype == np.int16 and not filled.mask.any() and masked.mask.any()
    assert np.abs(filled - impute(array)).mean() < 1
    seen = np.nonzero(~np.isnan(array))
    sparse = scipy.sparse.csr_array((array[seen], seen), array.shape)
    assert_array_equal(impute(sparse, sparse="gaps"), impute(array))
    with pytest.raises(ValueError, match="sparse='gaps'"):
        impute(sparse)


def test_one_series_is_filled_along_time(hourly):
    truth, table = hourly
    assert_series_equal(impute(table.a), truth.a, atol=0.08)
    assert_allclose(impute(table.a.to_numpy()), truth.a, atol=0.08)


@pytest.mark.parametrize("zone", [None, "Europe/Berlin"])
def test_a_datetime_index_gives_the_time(hourly, zone):
    truth, table = (frame.tz_localize(zone) for frame in hourly)
    shuffled = table.sample(frac=1, random_state=0)
    filled = impute(shuffled)
    assert filled.index.equals(shuffled.index)
    assert_frame_equal(filled.sort_index(), impute(table), check_freq=False)
    # Rows that are wholly lost can only be filled along time.
    assert_allclose(filled.sort_index(), truth, atol=0.08)


def test_markers_and_identifiers_are_not_fitted(frame):
    coded = frame.fillna({"x0": -9999})
    with pytest.warns(SubtrackWarning, match="pass na=-9999"):
        impute(coded, rank=2, standardize=True)
    assert_frame_equal(impute(coded, na=-9999), impute(frame))
    assert_frame_equal(impute(coded, na={"x0": -9999}), impute(frame))
    with pytest.warns(SubtrackWarning, match="identifier.*`columns`"):
        filled = impute(frame.assign(user_id=range(200)))
    assert_frame_equal(filled.drop(columns="user_id"), impute(frame))


def test_a_saved_model_matches_columns_by_name(frame, command):
    filled = impute(frame, save="model.npz")
    turned = frame.iloc[:, ::-1]
    assert_frame_equal(impute(turned, model="model.npz"), filled.iloc[:, ::-1])
    pca = subtrack.StreamingPCA(3).fit(frame.iloc[:, :6])
    pca.save("rows.npz")
    for model in (pca, "rows.npz"):
        assert_frame_equal(impute(turned, model=model), impute(frame, rank=3).iloc[:, ::-1])


def test_an_imputation_takes_the_fills_keywords_as_impute_does():
    """Both spell them out, so that editors and `help` can list them."""
    plain, full = (dict(inspect.signature(one).parameters) for one in (impute, imputation))
    of_subspace = {"rank", "passes", *PcaSettings._fields} - {"seed"}
    del full["level"], full["draws"]
    assert full == {name: plain[name] for name in plain.keys() - of_subspace}


def test_a_path_and_a_column_of_text_are_named(frame):
    with pytest.raises(TypeError, match="the path 'table.csv'"):
        impute("table.csv")
    dated = frame.assign(day=pd.date_range("2024-01-01", periods=200))
    for table in (dated, pl.from_pandas(dated)):
        with pytest.raises(ValueError, match=r"columns \['site', 'day'\]"):
            subtrack.Imputer().fit(table)


def test_an_imputation_says_how_far_to_trust_it(low_rank, tmp_path):
    truth, table = low_rank(rows=600)
    table[3, np.flatnonzero(~np.isnan(table[3]))[0]] = 1e4
    with pytest.warns(SubtrackWarning, match="10000"):
        found = imputation(pd.DataFrame(table), level=0.8, draws=2)
    gaps = np.isnan(table)
    assert_array_equal(found.flags, gaps)
    assert 0.74 < ((found.lower <= truth) & (truth <= found.upper)).to_numpy()[gaps].mean() < 0.86
    assert (found.draws[0] != found.draws[1]).to_numpy()[gaps].all()
    assert [(cell.row, cell.value) for cell in found.outliers] == [(3, 1e4)]
    real = (np.abs(found.table - truth) / truth.std(axis=0)).to_numpy()[gaps].mean()
    assert found.expected_error.error == pytest.approx(real, rel=0.25)
    found.figure.save(tmp_path / "fill.png")
    assert (tmp_path / "fill.png").read_bytes() == pickle.loads(pickle.dumps(found))._repr_png_()


@pytest.mark.parametrize(
    "keywords, message",
    [
        ({"memory": 50}, "`memory` is a setting of a subspace"),
        ({"rank": 2, "max_gap": 3}, "`max_gap` is not a setting"),
        ({"order": "random"}, "`order` must be 'auto'"),
        ({"order": "none", "period": 24}, "`period`"),
        ({"bounds": {"y": (0, 1)}}, "`bounds`.*y"),
        ({"bounds": {"x0": (2, 1)}}, "lower bound .* got 2 and 1"),
        ({"columns": ["x0", "site"]}, "site.*cannot be fitted"),
        ({"by": "town"}, "`by` has 'town', which is no column"),
        ({"labels": 12}, "no column 12"),
    ],
)
def test_bad_keywords_are_named(frame, keywords, message):
    with pytest.raises(ValueError, match=message) as caught:
        impute(frame, **keywords)
    assert "--" not in str(caught.value)


@pytest.mark.parametrize(
    "table",
    [
        np.empty((0, 3)),
        np.empty((3, 0)),
        np.full((4, 2), np.nan),
        np.zeros((2, 2, 2)),
        [[1.0, np.inf], [2.0, np.nan]],
        [["a", "b"]],
        np.ones((3, 2), dtype=complex),
        pd.DataFrame(),
        pd.DataFrame({"a": ["x", "y"]}),
        pl.DataFrame({"a": [1.0]}).lazy(),
        "table.csv",
        None,
    ],
)
def test_what_is_no_table_to_fill_is_refused(table):
    with warnings.catch_warnings(action="ignore"), pytest.raises((TypeError, ValueError)):
        impute(table)
