"""A run's policy as a value, replays, and other traffic."""

import pickle
from concurrent.futures import ThreadPoolExecutor

import pandas as pd
import pytest

import cutloop

LOG = ["hats", "shoes", "hats", "shoes"]


@pytest.fixture(scope="module")
def result():
    weights = pd.DataFrame([[5, 0], [2, 1]], index=["shoes", "hats"], columns=["acme", "zenith"])
    instance = cutloop.Instance.from_matrix(weights, capacities=[2, 1], stages=4)
    return cutloop.run(instance, policies="all", progress=False)


def choices(policy):
    player = policy.start(seed=1)
    return [player.choose(kind) for kind in LOG]


def test_a_policy_decides_and_gives_its_prices(result):
    policy = result.policy("optimal")
    assert choices(policy) == ["zenith", "acme", None, "acme"]
    assert policy.decide("hats", stage=3, left={"acme": 1, "zenith": 0}) == "acme"
    assert policy.decide("hats", stage=2, left={"acme": 1, "zenith": 0}) is None
    # With one stage to come, the last unit of acme earns 5 or 2.
    assert policy.prices(stage=2, left={"acme": 1, "zenith": 0}) == {"acme": pytest.approx(3.5), "zenith": float("inf")}
    player = policy.start()
    player.choose("shoes", stage=2)
    assert (player.stage, player.left) == (3, {"acme": 1, "zenith": 1})


def test_every_policy_pickles_loads_and_crosses_threads(result):
    result.save("run")
    loaded = cutloop.Result.load("run")
    assert len(result.summary["policies"]) == 12
    for name in result.summary["policies"]:
        policy = result.policy(name)
        player = policy.start(seed=1)
        with ThreadPoolExecutor(3) as pool:
            copies = [policy, policy, pickle.loads(pickle.dumps(policy)), loaded.policy(name)]
            assert list(pool.map(choices, copies)) == [[pool.submit(player.choose, kind).result() for kind in LOG]] * 4


def test_stored_pickles_give_their_policies(root):
    result, policy = (
        pickle.loads((root / "tests" / "stored" / "pickles" / f"{name}.pickle").read_bytes())
        for name in ["result", "policy"]
    )
    assert result.policy().decide(result.instance.types[0], result.instance.stages - 1) in result.instance.ads
    assert choices(policy) == ["zenith", "acme", None, "acme"]


@pytest.mark.parametrize(
    ("arguments", "words"),
    [
        (("boots",), "no type"),
        (("hats", 4), "horizon"),
        (("hats", -1), "stage"),
        (("hats", 0, {"acme": 3}), "capacity"),
        (("hats", 0, {"apex": 1}), "no ad"),
        (("hats", 0, {"acme": 0.5}), "whole"),
        (("hats", 0, [1, 1]), "dict"),
    ],
)
def test_a_wrong_question_is_a_value_error(result, arguments, words):
    with pytest.raises(ValueError, match=words):
        result.policy().decide(*arguments)


def test_a_users_policy_is_not_taken_for_the_built_in_one(result):
    def greedy(turn):
        return None

    own = cutloop.run(result.instance, policies={"greedy": greedy, "wise": "optimal"}, samples=10, progress=False)
    assert own.policy().name == "wise" and choices(own.policy()) == choices(result.policy("optimal"))
    with pytest.raises(ValueError, match="own code"):
        own.policy("greedy")


def test_bundles_and_chances_are_decided():
    instance = cutloop.Instance.from_bundles([[1, 2]], [9], 1, [1, 2], 3, chances=[0.5], types=["stay"], ads="ab")
    player = cutloop.run(instance, progress=False).policy().start()
    assert player.choose("stay") == {"a": 1, "b": 2}
    player.refund()
    assert [player.choose("stay"), player.choose("stay")] == [{"a": 1, "b": 2}, None]


def test_a_log_is_replayed_from_a_list_a_frame_or_a_file(result):
    frame = pd.DataFrame({"type": LOG})
    frame.to_csv("log.csv")
    for log in [LOG, iter(LOG), frame, frame["type"], "log.csv"]:
        replay = result.replay(log, ["optimal", "greedy"])
        assert (replay["offline"], replay["policies"]["optimal"]["reward"], replay["policies"]["greedy"]["reward"]) == (
            11,
            11,
            8,
        )
    assert [row["ad"] for row in replay.decisions] == choices(result.policy("optimal"))
    assert "<svg" in replay._repr_html_() and pickle.loads(pickle.dumps(replay)) == replay
    with pytest.warns(cutloop.ReadingWarning, match="boots"):
        assert result.replay(["boots", "hats"])["unknown"] == {"boots": 1}
    with pytest.warns(cutloop.ReadingWarning, match="4 past the horizon"):
        assert len(result.replay(LOG * 2).decisions) == 8


def test_other_traffic_is_simulated(result):
    summary = result.simulate({"shoes": 0, "hats": 0.5}, ["optimal", "greedy"])
    assert summary["policies"]["greedy"]["mean"] == pytest.approx(summary["exact"])
    assert summary["policies"]["optimal"]["mean"] < 0.95 * summary["exact"]
