import gc
import runpy
import threading
import traceback

import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import cutloop
from cutloop import Cut, Cuts


@pytest.fixture
def rivals(root):
    return runpy.run_path(root / "examples" / "rivals_numpy.py")["rivals"]


def bound(given, source="small", **options):
    return cutloop.run(source, separators=[given], samples=0, progress=False, **options).summary["upper_bound"]


def test_the_tutorials_separator_gives_its_bound(rivals):
    result = cutloop.run("small", separators=[rivals], progress=False)
    assert round(result.summary["bounds"]["rivals"], 4) == 8.0308 == round(result.verify(), 4)


def test_chains_reach_the_closure_of_all_cuts_on_two_ads(root):
    chains = runpy.run_path(root / "examples" / "chains.py")["chains"]
    closure = bound(chains, root / "tests" / "data" / "small-1.mtx", separator={"chains": {"stall": 0}})
    assert closure == pytest.approx(7.677642, abs=1e-6)


def test_capacities_are_copies_as_in_the_protocol_unless_counts_are_asked_for(root, rivals):
    source = root / "tests" / "data" / "capacities.json"
    external = {"own": {"command": ["python3", root / "examples" / "rivals.py"]}}
    assert bound(rivals, source) == pytest.approx(bound("own", source, separator=external), rel=1e-4)

    class Counts:
        takes_counts = True

        def separate(self, point):
            self.first = point.a[0]

    bound(counts := Counts(), source)
    assert counts.first.tolist() == cutloop.Instance.from_file(source).capacities.tolist() and counts.first.max() > 1


def as_matrices(point, cuts):
    y, a = np.zeros((len(cuts), *point.y.shape)), np.zeros((len(cuts), *point.a.shape))
    for row, cut in enumerate(cuts):
        for array, terms in [(y, cut.y), (a, cut.a)]:
            for index, stage, coefficient in terms:
                array[row, stage, index] += coefficient
    return y.reshape(len(cuts), -1), a.reshape(len(cuts), -1)


@pytest.mark.parametrize(
    "form",
    [
        lambda y, a: Cuts(y=scipy.sparse.csr_array(y), a=scipy.sparse.coo_matrix(a)),
        lambda y, a: Cuts(y=np.asfortranarray(y), a=scipy.sparse.csc_array(a), rhs=[None] * len(y)),
        lambda y, a: scipy.sparse.lil_array(np.hstack([y, a])),
        lambda y, a: [Cuts(y[:3], a[:3]), Cut(), Cuts(y[3:], a[3:])],
    ],
)
def test_matrices_are_the_same_cuts(rivals, form):
    assert bound(lambda point: form(*as_matrices(point, list(rivals(point))))) == bound(rivals)


@pytest.mark.parametrize("form", [np.array, iter, lambda terms: [list(term) for term in terms]])
def test_terms_may_be_arrays_iterators_or_lists(rivals, form):
    assert bound(lambda point: (Cut(form(cut.y), form(cut.a)) for cut in rivals(point))) == bound(rivals)


def test_a_point_is_read_only_and_stays_as_it_was(rivals):
    kept = []

    def keeper(point):
        kept.append((point, point.y.copy(), threading.current_thread()))
        return rivals(point)

    bound(keeper)
    gc.collect()
    bound(rivals, seed=2)
    assert [point.round for point, *_ in kept] == list(range(1, len(kept) + 1)) and len(kept) > 2
    for point, copy, thread in kept:
        assert (point.y == copy).all() and thread is threading.current_thread()
        kinds, ads = point.instance.edges.T
        used = np.bincount(ads, (point.instance.probabilities[:-1, kinds] * point.y[:-1]).sum(axis=0), 10)
        assert point.a[-1] == pytest.approx(1 - used)
        for array in [point.y, point.a, point.instance.edges, point.instance.weights, point.instance.capacities]:
            with pytest.raises(ValueError):
                array.flags.writeable = True


def test_an_exact_static_separator_reaches_the_right_star_bound():
    class Stars:
        name, relaxation, exact = "stars", "static", True

        def __call__(self, point):
            for ad in range(len(point.instance.ads)):
                edges = sorted(np.flatnonzero(point.instance.edges[:, 1] == ad), key=lambda edge: -point.y[0, edge])
                yield from (Cut(y=[(edge, 0, 1) for edge in edges[: size + 1]]) for size in range(len(edges)))

    own, built_in = (cutloop.run("small", separators=[one], progress=False).summary for one in (Stars(), "right-star"))
    assert own["bounds"]["stars"] == pytest.approx(built_in["bounds"]["right-star"])
    assert own["phases"]["stars"]["ending"] == "none-exists"


def test_an_exception_comes_back_with_its_traceback_and_the_rounds_so_far(rivals):
    def breaks(point):
        yield from rivals(point)
        yield Cut(rhs=1 / (3 - point.round))

    with pytest.raises(ZeroDivisionError) as raised:
        bound(breaks)
    assert traceback.extract_tb(raised.value.__traceback__)[-1].name == "breaks"
    result = raised.value.result
    assert [record["round"] for record in result.rounds if record["phase"] == "breaks"] == [1, 2]
    assert result.summary["status"] == "failed" and result.verify() < 8.04


@pytest.mark.parametrize(
    ("offer", "message"),
    [
        (Cut(y=[(0, 0, 1)], rhs=0.5), "claimed right-hand side is 0.5, but the true one is 1"),
        (Cut(y=[(10**12, 0, 1)]), "there is no edge"),
        (Cut(a=[(0, 10, 1)]), "there is no stage 10"),
        (Cut(y=[(-1, 0, 1)]), r"but found \(-1, 0, 1\)"),
        (Cut(y=[(0.5, 0, 1)]), "but found .0.5"),
        (Cut(a=np.array([[0, 0, np.nan]])), "Cut.a: expected"),
        (Cut(y=[(0, 0, 1)], rhs=np.nan), "nan is not a finite"),
        (Cut(y=[(0, 0, 1)], rhs=[1, 2]), "is not a finite"),
        (Cut(y=[(0, 1)]), "but found .0, 1.$"),
        (Cut(y=(0, 0, 1)), "but found 0"),
        (Cut(y=[("0", 0, 1)]), "but found"),
        (Cut(y=3), "but found 3"),
        (Cuts(), "needs y, a or both"),
        (Cuts(a=np.ones((100, 2))), "has the shape"),
        (Cuts(a=np.ones((2, 100), complex)), "real numbers"),
        (Cuts(a=scipy.sparse.csr_array(np.full((1, 100), np.nan))), "nan is not a finite"),
        (Cuts(a=np.ones((2, 100)), rhs=[1, 2, 3]), "there are 2 cuts"),
        (7, "and not 7"),
        ([{"y": []}], "gives Cut"),
    ],
)
def test_a_bad_cut_is_refused_and_the_bound_holds(offer, message):
    with pytest.raises(ValueError, match=message) as raised:
        bound(lambda point: offer)
    assert raised.value.result.verify() == pytest.approx(8.1261, abs=1e-4)


def values(policies, source="small", **options):
    summary = cutloop.run(source, separators="none", policies=policies, progress=False, **options).summary
    return {name: value["mean"] for name, value in summary["policies"].items()}


def test_the_lps_prices_as_a_table_are_the_dual_price_policy(root):
    source = root / "tests" / "data" / "capacities.json"
    prices = pd.DataFrame(cutloop.run(source, separators="none", samples=0, progress=False).prices)
    tables = {"array": np.asfortranarray(prices), "frame": prices[prices.columns[::-1]], "dual-price": "dual-price"}
    found = values(tables, source)
    assert found == dict.fromkeys(tables, found["dual-price"])
    assert values([np.full(len(prices.columns), 1e9)], source) == {"prices": 0}
    with pytest.raises(ValueError, match="in a list"):
        values(dict(prices), source)
    for bad in [prices.T.to_numpy(), prices * np.nan, prices.iloc[1:], prices.iloc[:, 1:]]:
        with pytest.raises(ValueError, match="policy prices"):
            values([bad], source)


def test_a_function_is_called_for_each_arrival(root):
    class Heaviest:
        def reset(self):
            self.left = None

        def choose(self, turn):
            self.left = turn.instance.capacities.copy() if self.left is None else self.left
            assert (self.left == turn.left).all()
            ad = turn.ads[np.argmax(turn.weights)] if turn.ads else None
            self.left[ad] -= ad is not None
            return ad

    def at_random(turn):
        return turn.ads[int(turn.random * len(turn.ads))] if turn.ads else None

    source = root / "tests" / "data" / "weighted.json"
    one, four = (values(["greedy", Heaviest(), at_random], source, samples=300, threads=count) for count in (1, 4))
    assert one == four and one["Heaviest"] == one["greedy"] > one["at_random"]


@pytest.mark.parametrize(("policy", "error"), [(lambda turn: 99, ValueError), (lambda turn: {}[0], KeyError)])
def test_a_policy_that_fails_gets_no_value(policy, error):
    with pytest.raises(error) as raised:
        values([policy])
    summary = raised.value.result.summary
    assert summary["status"] == "failed" and "policies" not in summary


def test_a_string_always_means_the_built_in_one():
    calls = []

    def biclique(point):
        calls.append(point.round)

    def greedy(turn):
        return None

    summary = cutloop.run("small", separators=["biclique:rounds=3", biclique], samples=0, progress=False).summary
    assert (
        calls == [1] and summary["phases"]["biclique:rounds=3"]["cuts_added"] > 0 and "biclique-2" in summary["phases"]
    )
    found = values([greedy, "greedy"], samples=200)
    assert found.keys() == {"greedy", "greedy-2"} and found["greedy-2"] == 0 < found["greedy"]
    assert values({"plain": "greedy"}, samples=200) == {"plain": found["greedy"]}

    def bounds(separators):
        return cutloop.run("small", separators=separators, samples=0, progress=False).summary["bounds"]

    assert bounds({"short": "local:window=2"})["short"] == bounds(["local:window=2"])["local:window=2"]


def test_each_separator_of_a_comparison_stands_alone(root):
    rivals = runpy.run_path(root / "examples" / "rivals_numpy.py")["rivals"]

    def broken(point):
        raise KeyError("mine")

    def invalid(point):
        return cutloop.Cut(y=[(0, 0, 1)], rhs=0.5)

    for first, error in [(broken, KeyError), (invalid, cutloop.CutError)]:
        with pytest.raises(error) as caught:
            cutloop.compare("small", [first, rivals], progress=False)
        assert [run.summary["status"] for run in caught.value.result.values()] == ["failed", "converged"]


def test_a_policy_is_reset_for_every_sample_and_answers_with_an_ad():
    class Counting:
        resets = 0

        def reset(self):
            self.resets += 1

        def choose(self, turn):
            return None

    policy, seldom = Counting(), cutloop.Instance.from_matrix([[1, 1]], [0.3], stages=1)
    values([policy], seldom, samples=100, control_variate=False, hindsight=0)
    assert policy.resets == 200  # Once for its value, and once for its regret.
    with pytest.raises(ValueError, match="it chose True"):
        values([lambda turn: True], seldom)
    with pytest.raises(ValueError, match=r"^seed: 9223372036854775808 is past the limit"):
        cutloop.run("small", seed=2**63)


def test_prices_may_list_an_ad_of_capacity_0():
    instance = cutloop.Instance.from_matrix([[1, 2, 3]], capacities=[1, 0, 1], stages=2)
    tables = {"named": pd.Series([5, 0, 0]), "ordered": np.array([5, 0, 0]), "open": np.array([5, 0])}
    assert values(tables, instance, control_variate=False) == dict.fromkeys(tables, 3)


def test_a_separator_on_copies_leaves_a_run_on_counts_that_verifies(root):
    rivals = runpy.run_path(root / "examples" / "rivals_numpy.py")["rivals"]
    result = cutloop.run(root / "tests" / "data" / "capacities.json", separators=[rivals], samples=0, progress=False)
    assert result.summary["exact"] < result.verify() < result.summary["bounds"]["dynamic"]
    assert {cut["numbering"] for cut in result.cuts} == {"copies"}
    assert sum(one["binding"] for one in result.classes()) == result.summary["phases"]["rivals"]["cuts_binding"] > 0
