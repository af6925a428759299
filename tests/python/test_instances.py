import json
import pickle

import networkx as nx
import numpy as np
import pandas as pd
import pytest
import scipy.sparse

import cutloop
from cutloop import Instance

WEIGHTS = np.array([[1.5, 0, 2], [0, 3, 1]])
TYPES, ADS = ["shoes", "=hats, 'é'"], ["acme", "NA", " 007"]
EDGES = [(TYPES[0], ADS[0], 1.5), (TYPES[1], ADS[1], 3), (TYPES[0], ADS[2], 2), (TYPES[1], ADS[2], 1)]
CHANCES, CAPACITIES = [0.25, 0.75], [2, 1, 1]


def assert_is_the_shop(instance):
    assert (instance.types, instance.ads, instance.stages) == (tuple(TYPES), tuple(ADS), 4)
    assert instance.edges.tolist() == [[0, 0], [0, 2], [1, 1], [1, 2]]
    assert instance.weights.tolist() == [[1.5, 2, 3, 1]] * 4
    assert instance.probabilities.tolist() == [CHANCES] * 4
    assert instance.capacities.tolist() == CAPACITIES


@pytest.mark.parametrize(
    "form",
    [
        np.ndarray.tolist,
        np.asfortranarray,
        lambda array: array[::-1, ::-1].copy()[::-1, ::-1],
        lambda array: array.astype(">f4"),
        lambda array: array.astype(object),
        lambda array: np.ma.masked_invalid(np.where(array > 0, array, np.nan)),
        lambda array: np.ma.masked_equal(np.asmatrix(array), 0),
        lambda array: np.where(array > 0, array, -np.inf),
        lambda array: np.where(array > 0, array, -1),
        scipy.sparse.csc_matrix,
        scipy.sparse.dok_array,
        lambda array: scipy.sparse.coo_array(([1, 0.5, 2, 3, 1, 0], ([0, 0, 0, 1, 1, 1], [0, 0, 2, 1, 2, 0]))),
    ],
)
def test_every_layout_of_a_matrix_is_the_same_instance(form):
    assert_is_the_shop(Instance.from_matrix(form(WEIGHTS), CHANCES, CAPACITIES, 4, types=TYPES, ads=ADS))


def test_labelled_data_goes_by_name_and_not_by_order():
    chances, capacities = pd.Series(CHANCES, TYPES)[::-1], {"acme": 2}
    assert_is_the_shop(Instance.from_matrix(pd.DataFrame(WEIGHTS, TYPES, ADS), chances, capacities, 4))

    table = pd.DataFrame(EDGES, columns=["type", "ad", "weight"])
    assert_is_the_shop(Instance.from_table(table, chances, capacities, 4))
    traffic = pd.DataFrame({"type": TYPES[::-1], "count": [30, 10]})
    assert_is_the_shop(Instance.from_table(table.assign(capacity=[2, 1, 1, 1]), traffic, stages=4))
    renamed = table.set_axis(["query", "buyer", "bid"], axis=1)
    assert_is_the_shop(Instance.from_table(renamed, chances, capacities, 4, type="query", ad="buyer", weight="bid"))

    graph = nx.Graph()
    graph.add_nodes_from(ADS, bipartite=1)
    graph.add_nodes_from((name, {"bipartite": 0, "probability": p}) for name, p in zip(TYPES, CHANCES, strict=True))
    graph.add_weighted_edges_from(EDGES)
    graph.nodes["acme"]["capacity"] = 2
    assert_is_the_shop(Instance.from_networkx(graph, stages=4))
    assert_is_the_shop(Instance.from_networkx(graph, stages=4, types=TYPES))


def test_names_survive_a_run_a_folder_and_a_pickle():
    instance = Instance.from_matrix(WEIGHTS, CHANCES, CAPACITIES, 4, types=TYPES, ads=ADS)
    cutloop.run(instance, out="run", progress=False)
    result = pickle.loads(pickle.dumps(cutloop.Result.load("run")))
    assert_is_the_shop(result.instance)
    assert list(result.prices) == ADS
    assert [row["type"] for row in result.regret if row["by"] == "type"] == TYPES
    assert pickle.loads(pickle.dumps(instance)) == instance != instance.copies()
    assert pickle.loads(pickle.dumps(instance.copies())).ads == ("acme", *ADS)


def test_data_that_varies_over_time_gives_the_reference_optimum(root):
    read = Instance.from_file(root / "tests" / "data" / "time-varying.json")
    weights = np.zeros((read.stages, len(read.types), len(read.ads)))
    weights[:, read.edges[:, 0], read.edges[:, 1]] = read.weights
    rebuilt = Instance.from_matrix(weights, read.probabilities, read.capacities)
    expected = json.loads((root / "tests" / "data" / "expected.json").read_text())["time-varying.json"]
    assert cutloop.run(rebuilt, samples=0, progress=False).summary["exact"] == pytest.approx(expected["exact"])


def test_single_precision_probabilities_are_scaled_and_an_empty_graph_runs():
    thirds = np.full(3, 1 / 3, np.float32)
    assert thirds.sum(dtype=np.float64) > 1 + 1e-8
    assert Instance.from_matrix(np.eye(3), thirds).probabilities[0].sum() == pytest.approx(1, abs=1e-14)
    assert cutloop.run(Instance.from_matrix(np.zeros((2, 2))), progress=False).summary["upper_bound"] == 0


@pytest.mark.parametrize(
    ("arguments", "message"),
    [
        ({"weights": [[1, np.nan]]}, r"weights\[0\]\[1\]: nan is not a finite"),
        ({"weights": scipy.sparse.csr_array([[0, np.inf]])}, r"weights\[0\]\[1\]: inf"),
        ({"weights": [1, 2]}, r"shape \(2,\)"),
        ({"weights": [[1], [1, 2]]}, "not an array of numbers"),
        ({"weights": [["1"]]}, "real numbers"),
        ({"weights": [[1j]]}, "real numbers"),
        ({"weights": None}, "it holds None"),
        ({"weights": pd.DataFrame([[1, np.inf], [0, 1]])}, 'line 2: "inf" is not a weight'),
        ({"weights": [[1e200]]}, "1e100"),
        ({"weights": scipy.sparse.coo_array((10**9, 10**9))}, "past the limit"),
        ({"weights": np.broadcast_to(1.0, (10**6, 10**6))}, "past the limit"),
        ({"probabilities": [0.5, np.nan]}, "probabilities: entry 1.*NaN"),
        ({"probabilities": [0.2, 0.2, 0.2]}, "has to have 2 entries"),
        ({"probabilities": [0.8, 0.8]}, "sum to 1.6"),
        ({"probabilities": [-0.1, 0.8]}, "between 0 and 1"),
        ({"probabilities": {"0": 0.5}}, '"1" has no probability'),
        ({"probabilities": np.full((3, 2), 0.5), "stages": 4}, "has 3 stages, but.* 4"),
        ({"capacities": [1, 2.5, 1]}, "capacities: entry 1.*2.5 is not a whole"),
        ({"capacities": {"nobody": 1}}, 'neither "nobody" nor any other name'),
        ({"capacities": {"0": pd.NA}}, "line 2: the cell under .* is empty"),
        ({"stages": 0}, "at least 1"),
        ({"stages": -1}, "stages: -1"),
        ({"stages": 10**12}, "past the limit"),
        ({"stages": 10**400}, "stages: "),
        ({"types": ["a"]}, "has 1 names"),
        ({"types": [1, "1"]}, "already the name"),
    ],
)
def test_a_bad_matrix_is_a_value_error(arguments, message):
    with pytest.raises(ValueError, match=message):
        Instance.from_matrix(**({"weights": WEIGHTS} | arguments))


def test_a_bad_table_or_graph_is_a_value_error():
    with pytest.raises(ValueError, match="no column 'seller'; it has 'type', 'buyer'"):
        Instance.from_table(pd.DataFrame({"type": ["a"], "buyer": ["b"]}), ad="seller")
    with pytest.raises(ValueError, match="does not say which columns are the type and the ad"):
        Instance.from_table(pd.DataFrame({"type": ["a"], "buyer": ["b"]}))
    for gap in [None, pd.NA, np.nan]:
        with pytest.raises(ValueError, match='edges: line 3: the cell under "ad" is empty'):
            Instance.from_table({"type": ["a", "b"], "ad": ["x", gap]})
    with pytest.raises(ValueError, match="bipartite"):
        Instance.from_networkx(nx.path_graph(3))
    with pytest.raises(ValueError, match="edge 0 to 1: does not join"):
        Instance.from_networkx(nx.path_graph(3), types=[0, 1])


def test_files_are_read_with_the_commands_options(root, native_json):
    shop = root / "examples" / "shop"
    instance = Instance.from_file(shop / "bids.csv", types=shop / "traffic.csv", capacity=np.int64(2), stages=9)
    options = ["--types", shop / "traffic.csv", "--capacity", "2", "--stages", "9", "--samples", "0"]
    expected = native_json("run", shop / "bids.csv", *options)
    summary = cutloop.run(instance, samples=0, progress=False).summary
    assert (summary["bounds"], summary["notes"]) == (expected["bounds"], expected["notes"])
