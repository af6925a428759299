"""The search for hard instances, strengths, and exact values of a user's policy."""

from fractions import Fraction

import pytest

import cutloop

QUICK = {"arrivals": "bernoulli", "effort": 0.1, "progress": False}


def first_free(turn):
    return turn.ads[0] if turn.ads else None


class FirstFree:
    exact = True
    choose = staticmethod(first_free)


def test_a_ratio_is_that_of_a_run():
    found = cutloop.hardest("exact/dynamic", 3, 2, **QUICK)
    summary = cutloop.run(found["instance"], progress=False).summary
    assert found["ratio"] == summary["exact"] / summary["bounds"]["dynamic"] < 0.9
    assert found["stderr"] is None


def test_an_own_policy_is_attacked_exactly_or_by_samples():
    found = cutloop.hardest((FirstFree(), "exact"), 2, 2, unweighted=True, **QUICK)
    assert found["ratio"] == pytest.approx(0.5)
    result = cutloop.run(found["instance"], policies=[FirstFree()], progress=False)
    assert result.summary["policies"]["FirstFree"]["exact"] == found["numerator"]
    sampled = cutloop.hardest((first_free, "exact"), 2, 2, unweighted=True, **QUICK)
    assert sampled["stderr"] > 0 and sampled["ratio"] < 0.6


def test_an_own_separator_is_attacked():
    def whole_objective(point):
        edges = point.instance.edges
        gains = point.instance.probabilities[:, edges[:, 0]] * point.instance.weights
        return gains.reshape(1, -1)

    def nothing(point):
        return []

    assert cutloop.hardest(("exact", whole_objective), 3, 2, **QUICK)["ratio"] == pytest.approx(1)
    assert cutloop.hardest(("exact", nothing), 3, 2, **QUICK)["ratio"] < 0.9


def test_an_exception_keeps_the_best_so_far():
    class Tires(FirstFree):
        calls = 0

        def choose(self, turn):
            self.calls += 1
            if self.calls > 2000:
                raise KeyboardInterrupt
            return first_free(turn)

    with pytest.raises(KeyboardInterrupt) as caught:
        cutloop.hardest((Tires(), "exact"), 4, 3, arrivals="bernoulli", progress=False)
    assert caught.value.result["status"] == "interrupted" and caught.value.result["ratio"] <= 1


def test_bad_requests_are_refused():
    for arguments in [("exact", 2, 2), ("exact/nothing", 2, 2), ("exact/pair", 200, 2), (("exact", 3), 2, 2)]:
        with pytest.raises(ValueError):
            cutloop.hardest(*arguments, progress=False)


def test_strengths_are_fractions():
    classes = cutloop.facets(3, 3, 3, progress=False)["classes"]
    strongest = max((one for one in classes if one["strength"]), key=lambda one: one["strength"])
    assert strongest["strength"] == cutloop.face(strongest["y"])["strength"] == Fraction(19, 16)
    assert classes[0]["strength"] is None


def test_the_wheel_has_the_mip_separator():
    summary = cutloop.run("small", separators="biclique-mip:rounds=1", samples=0, progress=False).summary
    assert summary["upper_bound"] < summary["bounds"]["dynamic"] - 1e-3
