import pickle
import warnings

import numpy as np
import pandas as pd
import pytest
from numpy.testing import assert_allclose, assert_array_equal
from sklearn.experimental import enable_iterative_imputer  # noqa: F401
from sklearn.impute import IterativeImputer
from sklearn.linear_model import Ridge
from sklearn.model_selection import GridSearchCV, KFold
from sklearn.pipeline import make_pipeline
from sklearn.utils.estimator_checks import parametrize_with_checks

from subtrack import Imputer, StreamingPCA, SubtrackWarning, impute


@parametrize_with_checks([Imputer()])
@pytest.mark.filterwarnings("ignore::subtrack.SubtrackWarning")
def test_scikit_learns_checks(estimator, check):
    check(estimator)


@pytest.fixture(scope="module")
def tables(low_rank):
    truth, X = low_rank(rows=700)
    return X[:500], X[500:], truth[500:]


@pytest.fixture(scope="module")
def fitted(tables):
    return Imputer().fit(tables[0])


@pytest.mark.filterwarnings("ignore::sklearn.exceptions.ConvergenceWarning")
def test_it_fills_new_rows_no_worse_than_iterative_imputer(tables, fitted):
    train, test, truth = tables
    ours, theirs = fitted.transform(test), IterativeImputer().fit(train).transform(test)
    assert np.abs(ours - truth).mean() < np.abs(theirs - truth).mean()
    assert_array_equal(fitted.transform(train), impute(train, order="none"))


def test_transform_learns_nothing(tables, fitted):
    _, test, _ = tables
    before, together = pickle.dumps(fitted), fitted.transform(test)
    assert_allclose(fitted.transform(test[::-1])[::-1], together)
    assert_allclose(np.vstack([fitted.transform(row[None]) for row in test[:20]]), together[:20])
    assert pickle.dumps(fitted) == before
    assert_array_equal(pickle.loads(before).transform(test), together)


def test_intervals_and_draws_have_the_spread_of_the_errors(tables, fitted):
    _, test, truth = tables
    gaps, (lower, upper) = np.isnan(test), fitted.intervals(test)
    assert 0.85 < ((lower <= truth) & (truth <= upper))[gaps].mean() < 0.95
    draws = fitted.draws(test, 30)
    assert_array_equal(draws[0][~gaps], test[~gaps])
    error = np.abs(fitted.transform(test) - truth)[gaps].mean()
    assert np.abs(draws - draws.mean(axis=0))[:, gaps].mean() == pytest.approx(error, rel=0.2)
    assert fitted.expected_error_.error < 0.3 * fitted.expected_error_.column_means
    assert fitted.plot(test)._repr_svg_().startswith("<svg")


def test_a_subspace_is_not_loaded_as_a_fill_model(root):
    with pytest.raises(ValueError, match="holds a subspace"):
        Imputer.load(root / "crates/subtrack-io/fixtures/model-v1-em.npz")


def test_time_is_used_only_with_a_time_index_or_if_asked():
    waves = np.sin(np.arange(300)[:, None] / [7, 11, 17])
    X = np.where(np.random.default_rng(0).random(waves.shape) < 0.1, np.nan, waves)
    with warnings.catch_warnings(action="ignore"):
        assert not Imputer().fit(X).ordered_
    assert_allclose(Imputer(order="time").fit_transform(X), waves, atol=0.05)
    frame = pd.DataFrame(X, pd.date_range("2024", periods=300)).sample(frac=1, random_state=0)
    imputer = Imputer().set_output(transform="pandas")
    assert_allclose(imputer.fit_transform(frame).sort_index(), waves, atol=0.05)
    with pytest.warns(SubtrackWarning, match="`X` has none"):
        imputer.transform(X)


def test_it_works_in_a_grid_search(low_rank):
    truth, X = low_rank(rows=240)
    grid = {"imputer__bounds": [None, dict.fromkeys(range(11), (0, 0))]}
    folds = KFold(2, shuffle=True, random_state=0)
    search = GridSearchCV(make_pipeline(Imputer(), Ridge()), grid, cv=folds)
    search.fit(X[:, 1:], truth[:, 0])
    assert search.best_params_ == {"imputer__bounds": None} and search.best_score_ > 0.9


def test_models_pass_to_and_from_the_command(tables, command):
    train, test = (pd.DataFrame(table).add_prefix("x").round(2) for table in tables[:2])
    train.to_csv("train.csv", index=False)
    test.to_csv("test.csv", index=False)
    ours = Imputer().fit(train)
    ours.save("ours.npz")
    command("impute train.csv --order none --save theirs.npz -o unused.csv")
    command("impute test.csv --model ours.npz -o filled.csv")
    assert_allclose(Imputer.load("theirs.npz").transform(test), pd.read_csv("filled.csv"))
    with pytest.raises(ValueError, match="ours.npz"):
        StreamingPCA.load("ours.npz")


@pytest.mark.parametrize("keep", [False, True])
@pytest.mark.filterwarnings("ignore")
def test_an_empty_column_fares_as_in_scikit_learn(tables, keep):
    frame = pd.DataFrame(tables[1][:, :4]).add_prefix("x").assign(x1=np.nan)
    ours, theirs = (
        kind(keep_empty_features=keep).set_output(transform="pandas").fit_transform(frame)
        for kind in (Imputer, IterativeImputer)
    )
    assert list(ours) == list(theirs) and ours.notna().all(axis=None)
    assert not keep or ours.x1.equals(theirs.x1)
