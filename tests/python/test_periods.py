"""Periods, sparse probabilities and the ladder."""

import pickle

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import cutloop

WEIGHTS = [[3, 2], [0, 2], [1, 0]]
BY_PERIOD = np.array([[0.5, 0, 0.25], [0, 1, 0], [0, 0, 0]])


@pytest.mark.parametrize("kind", [np.array, scipy.sparse.csr_array, scipy.sparse.coo_matrix])
def test_periods_and_sparse_probabilities_equal_the_dense_ones_by_stage(kind):
    by_stage = np.repeat(BY_PERIOD, [2, 3, 1], axis=0)
    dense = cutloop.Instance.from_matrix(WEIGHTS, by_stage)
    periods = cutloop.Instance.from_matrix(WEIGHTS, kind(BY_PERIOD), periods=[2, 3, 1])
    assert dense == periods == cutloop.Instance.from_matrix(WEIGHTS, kind(by_stage))
    assert pickle.loads(pickle.dumps(periods)) == dense
    assert periods.periods.tolist() == [2, 3, 1]
    assert (periods.probabilities == by_stage).all() and (periods.probabilities_by_period == BY_PERIOD).all()
    assert (periods.to_dict()["format"], dense.to_dict()["format"]) == (2, 1)
    for wrong in [{"periods": [2, 3]}, {"periods": [2, 3, 1, 1]}, {"stages": 4}]:
        with pytest.raises(ValueError, match="probabilities"):
            cutloop.Instance.from_matrix(WEIGHTS, kind(BY_PERIOD), **wrong)


def test_tables_give_periods():
    edges = pd.DataFrame({"type": ["day", "night"], "ad": "acme"})
    counts = pd.DataFrame({"period": [0, 0, 1], "type": ["day", "night", "night"], "count": [3, 1, 4]})
    from_log = cutloop.Instance.from_table(edges, ["day"] * 3 + ["night"] * 5, periods=2)
    assert cutloop.Instance.from_table(edges, counts) == from_log
    assert from_log.periods.tolist() == [4, 4]


def test_a_long_horizon_has_no_array_by_stage():
    instance = cutloop.Instance.from_matrix(WEIGHTS, BY_PERIOD, 10**7, periods=[3 * 10**7] * 3)
    with pytest.raises(ValueError, match="probabilities_by_period"):
        _ = instance.probabilities
    result = cutloop.run(instance, samples=0, progress=False)
    assert result.verify() == pytest.approx(3 * 10**7 + 2 * 10**7, rel=1e-5)


def test_a_gap_stops_the_ladder():
    result = cutloop.run("sparse", separators="subset", gap=0.03, progress=False)
    rungs = pd.DataFrame(result.brackets)
    assert rungs["policy"].tolist()[0] == "dual-price" and rungs["policy"].tolist()[-1] == "subset-price"
    assert rungs["gap"].iloc[-1] <= 0.03 < rungs["gap"].iloc[0]
    assert (rungs["mean"] < rungs["upper_bound"]).all()
