"""Bundles, budgets and chances from Python."""

import pickle

import numpy as np
import pytest
import scipy.sparse

import cutloop

USES = [[1, 0], [0, 1], [1, 2]]


def network(uses=USES, **options):
    return cutloop.Instance.from_bundles(uses, [10, 4, 30], [0.5, 0.25, 0.25], [1, 2], 2, **options)


def exact(instance):
    return cutloop.run(instance, samples=0, progress=False).summary["exact"]


def test_bundles_have_the_value_worked_out_by_hand():
    # The last stage is worth 13.5 with all left, 1 without the first ad, and 6 with one unit of the second.
    assert exact(network()) == pytest.approx(0.5 * 13.5 + 0.25 * 13.5 + 0.25 * 30)
    assert exact(network(scipy.sparse.csr_array(USES))) == exact(pickle.loads(pickle.dumps(network())))
    assert not network().is_matching and exact(network(chances=[1, 1, 0.5])) < exact(network())


def test_budgets_and_chances_come_from_frames():
    edges = {"type": ["shoes"], "ad": ["acme"], "weight": [0.3]}
    assert exact(cutloop.Instance.from_table(edges, budgets={"acme": 1}, stages=4)) == pytest.approx(0.9)
    assert exact(cutloop.Instance.from_table(edges | {"chance": [0.5]}, stages=2)) == pytest.approx(0.3 * 0.75)


def test_plug_ins_have_to_say_that_they_know_bundles():
    def first(turn):
        return turn.edges[0] if turn.edges else None

    def objective(point):
        instance = point.instance
        return (instance.probabilities[:, instance.edges[:, 0]] * instance.weights).reshape(1, -1)

    def summary():
        policies = [first, "greedy"]
        return cutloop.run(network(), separators=[objective], policies=policies, samples=4000, progress=False).summary

    assert "objective" not in summary()["bounds"] and "first" not in summary()["policies"]
    first.takes_bundles = objective.takes_bundles = True
    found = summary()
    assert found["bounds"]["objective"] == pytest.approx(found["exact"])
    assert found["policies"]["first"]["mean"] == pytest.approx(found["policies"]["greedy"]["mean"])


@pytest.mark.parametrize(
    ("uses", "chances", "place"),
    [
        ([[1, 0], [0, 0], [1, 1]], None, r"uses\[1\]"),
        (-np.array(USES), None, r"uses\[0\]\[0\]"),
        (USES, [1, 2, 1], "chances"),
    ],
)
def test_bad_bundles_name_their_place(uses, chances, place):
    with pytest.raises(ValueError, match=place):
        network(uses, chances=chances)
