"""Programs and pickles of earlier releases."""

import json
import pickle
import runpy

import pytest

import cutloop


@pytest.mark.parametrize(("file", "name"), [("rivals_numpy.py", "rivals"), ("chains.py", "chains")])
def test_the_released_examples_give_their_bounds(root, file, name):
    released = root / "tests" / "released" / "608bfbd"
    runpy.run_path(released / file, run_name="__main__")
    result = cutloop.run("small", separators=[runpy.run_path(released / file)[name]], samples=0, progress=False)
    then = json.loads((released / "results.json").read_text())[name]
    assert result.summary["bounds"][name] == pytest.approx(then, rel=1e-9)


def test_the_released_use_of_a_policy_gives_its_decisions(root):
    names = runpy.run_path(root / "tests" / "released" / "dc9d73f" / "using_a_policy.py")
    assert (names["player"].stage, names["player"].left) == (1, {"acme": 7, "zenith": 5})


def test_the_first_pickles_open_whole(root):
    stored = root / "tests" / "stored"
    instance, copies, result, comparison = (
        pickle.loads((stored / "pickles" / f"{name}.pickle").read_bytes())
        for name in ["instance", "copies", "result", "comparison"]
    )
    folder = stored / "format-2" / "copies"
    assert instance == cutloop.Instance.from_file(folder / "instance.json") == result.instance
    assert (instance.name, instance.copies()) == ("shop", copies) and copies != instance
    assert result.summary == json.loads((folder / "summary.json").read_text())
    assert result.rounds == [json.loads(line) for line in (folder / "rounds.jsonl").read_text().splitlines()]
    assert result.verify() == result.summary["upper_bound"]
    assert len(result.cuts) == sum(
        phase["cuts_added"] for name, phase in result.summary["phases"].items() if "subset" not in name
    )
    assert tuple(result.prices) == instance.ads and len(result.regret) == instance.stages + len(instance.types)
    assert result.classes() and "The bracket" in result.charts()
    result.save("again")
    assert cutloop.Result.load("again").summary == result.summary
    assert comparison.table[0]["bound"] == comparison["pair"].verify() and "<svg" in comparison._repr_html_()
