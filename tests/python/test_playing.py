"""A live player: its last choice, cancellations, money, restarts and pickles. And a user's policy on a log."""

import pickle

import numpy as np
import pandas as pd
import pytest

import cutloop


def solved(edges, **options):
    instance = cutloop.Instance.from_table(edges, **options)
    return cutloop.run(instance, separators="none", policies="all", samples=20, progress=False)


@pytest.fixture(scope="module")
def hotel():
    edges = {"type": ["family", "single"], "ad": "room", "weight": [250, 100], "units": [3, 1]}
    return solved(edges, capacities={"room": 5}, stages=4)


@pytest.fixture(scope="module")
def shop():
    edges = {"type": [7, 7, 8, 9], "ad": ["acme", "zenith", "acme", "zenith"], "weight": [3, 3, 3, 3]}
    return solved(edges, capacities={"acme": 6, "zenith": 5}, stages=14)


def test_a_cancelled_booking_gives_its_units_back_once(hotel):
    player = hotel.policy("greedy").start()
    assert player.last is None and player.choose("family") == "room"
    booking = player.last
    assert booking == cutloop.Choice(0, "family", {"room": 3}, 250, booking.price, 0) and booking.ads == ["room"]
    assert (player.choose("single"), player.choose("family"), player.last) == ("room", None, None)
    player.release(pickle.loads(pickle.dumps(booking)))
    assert player.left == {"room": 4}
    for wrong, words in [(booking, "already"), ("room", "how many units"), ({"room": 2}, "only 1 are in use")]:
        with pytest.raises(ValueError, match=words):
            player.release(wrong)
    assert player.choose("family") == "room"


def test_the_last_choice_has_the_price_of_the_stock_before_it(shop):
    policy = shop.policy("optimal")
    player = policy.start(stage=9, left={"acme": 2})
    assert (player.choose(8), player.stage, player.left) == ("acme", 10, {"acme": 1, "zenith": 5})
    assert 0 < player.last.price == policy.prices(9, {"acme": 2})["acme"]
    player.release("acme")
    assert player.left["acme"] == 2


def test_budgets_are_shown_and_given_in_money():
    edges = {"type": ["tea", "cups"], "ad": "acme", "weight": [2.25, 0.1]}
    policy = pickle.loads(pickle.dumps(solved(edges, budgets={"acme": 20.03}, stages=30).policy("optimal")))
    player = policy.start()
    player.choose("tea")
    assert (player.money_left, player.left) == ({"acme": 17.78}, {"acme": 355})
    assert policy.prices(5, money_left=player.money_left) == policy.prices(5, player.left)
    assert [policy.decide("tea", 29, money_left={"acme": money}) for money in (2.25, 2.24)] == ["acme", None]
    assert policy.start(money_left={"acme": 17.78}).left == player.left
    with pytest.raises(ValueError, match="money_left: 21 of .acme. is not a number from 0 to 20.03"):
        policy.prices(money_left={"acme": 21})


def test_a_pickled_player_decides_alike(shop):
    log = [7, 7, 8, 7, 9, 7, 7, 7, 8, 7, 7, 9, 7, 7]
    assert len(shop.summary["policies"]) >= 10
    for name in shop.summary["policies"]:
        player = shop.policy(name).start(seed=3)
        [player.choose(kind) for kind in log[:4]]
        again = pickle.loads(pickle.dumps(player))
        assert again.last == player.last
        assert [again.choose(kind) for kind in log[4:]] == [player.choose(kind) for kind in log[4:]], name


def test_the_stored_player_goes_on(root):
    player = pickle.loads((root / "tests" / "stored" / "pickles" / "player.pickle").read_bytes())
    assert (player.stage, player.left, player.last.units) == (1, {"acme": 2, "zenith": 0}, {"zenith": 1})
    assert [player.choose(kind) for kind in ["shoes", "hats", "shoes"]] == ["acme", None, "acme"]


def test_blank_types_and_late_arrivals_get_a_decision_and_a_warning(shop):
    player = shop.policy("greedy").start(stage=11)
    for blank in [None, np.nan, pd.NA]:
        with pytest.warns(UserWarning, match="no type"):
            assert player.choose(blank) is None
    with pytest.warns(UserWarning, match="more arrivals"):
        assert player.choose(np.float64(8)) == "acme"
    with pytest.warns(UserWarning, match="unknown types"):
        assert [row["ad"] for row in shop.replay([8, None, 9]).decisions] == ["acme", None, "zenith"]


def test_a_users_policy_is_replayed_and_simulated(shop):
    def only_acme(turn):
        return 0 if 0 in turn.ads else None

    replay = shop.replay([9, 7, 8], policies={"greedy": only_acme, "best": "optimal"})
    assert {name: own["reward"] for name, own in replay["policies"].items()} == {"greedy": 6, "best": 9}
    assert [row["units"] for row in replay.decisions] == [None, 1, 1]
    with pytest.warns(UserWarning, match="4 stages in place of"):
        summary = shop.simulate([0.5, 0.5, 0], policies=[only_acme], samples=10, stages=4)
    assert summary["policies"]["only_acme"]["mean"] == pytest.approx(12)
    with pytest.raises(ZeroDivisionError):
        shop.replay([7], policies={"faulty": lambda turn: 1 // 0})
