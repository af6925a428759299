"""The result of a run: its run folder, held in memory."""

from __future__ import annotations

import csv
import html
import io
import json
import pathlib
import tempfile
from collections.abc import Iterable, Iterator
from contextlib import ExitStack, contextmanager
from functools import cached_property
from typing import Any

import numpy as np

from . import _core
from ._arrays import Floats, Path
from ._instance import Instance

# The summary is written last, as it marks a run as finished.
FILES = (
    "config.toml",
    "instance.json",
    "rounds.jsonl",
    "cuts.jsonl",
    "certificate.json",
    "prices.csv",
    "regret.json",
    "trace.log",
    "report.html",
    "summary.json",
)
CLASS_KEYS = ("phase", "cuts", "binding", "facets", "ads", "stages", "inequality")
NOTEBOOK_CHARTS = ("Bound by round", "Bound by second", "The bracket", "Regret by stage")


class Result:
    """What a run has found. `pandas.DataFrame` takes each of its lists and dicts of data as it is."""

    def __init__(self, files: dict[str, bytes], conclusion: str) -> None:
        self._files = files
        self._conclusion = conclusion

    @classmethod
    def load(cls, folder: Path) -> Result:
        """Reads a run folder, also one of the command line or of an earlier release."""
        conclusion = _core.check_folder(folder)
        paths = (pathlib.Path(folder, name) for name in FILES)
        return cls({path.name: path.read_bytes() for path in paths if path.is_file()}, conclusion.strip())

    def save(self, folder: Path) -> None:
        """Writes a run folder, which must be new or empty."""
        _core.new_folder(folder)
        for name, content in self._files.items():
            pathlib.Path(folder, name).write_bytes(content)

    def verify(self) -> float:
        """Recomputes every bound from the certificate, with no LP solver, and returns the upper bound.

        Raises:
            RunError: If the certificate does not support a bound.
        """
        with self._on_disk() as folder:
            return _core.verify(folder)

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `cutloop run --json` prints. It is empty for a run that was killed."""
        return dict(json.loads(self._files.get("summary.json", b"{}")))

    @cached_property
    def rounds(self) -> list[dict[str, Any]]:
        """A dict for each round, as in rounds.jsonl."""
        return list(self._lines("rounds.jsonl"))

    @cached_property
    def instance(self) -> Instance:
        """The instance that was run."""
        return Instance(_core.Instance(self.summary.get("name", "instance"), self._files.get("instance.json", b""), []))

    @cached_property
    def cuts(self) -> list[dict[str, Any]]:
        """A dict for each cut that came into an LP.

        It has the `phase` and the `round`, the `violation`, the terms `y` and `a` and the `rhs` as in `Cut`,
        and the round in which it was `retired`, or None. Its `numbering` is "copies" where the terms number
        the edges and ads of `instance.copies()`.
        """
        cuts: dict[tuple[str, int], dict[str, Any]] = {}
        for changes in self._lines("cuts.jsonl"):
            relaxation = changes["relaxation"]
            for added in changes.get("added", []):
                cuts[relaxation, added["id"]] = {
                    "phase": changes["phase"],
                    "round": changes["round"],
                    "violation": added["violation"],
                    "y": [tuple(term) for term in added["cut"]["lhs"].get("y", [])],
                    "a": [tuple(term) for term in added["cut"]["lhs"].get("a", [])],
                    "rhs": added["cut"]["rhs"],
                    "retired": None,
                    "relaxation": relaxation,
                    "numbering": changes.get("numbering", "copies"),
                }
            for number in changes.get("retired", []):
                cuts[relaxation, number]["retired"] = changes["round"]
        return list(cuts.values())

    @cached_property
    def prices(self) -> dict[str, Floats]:
        """The dynamic LP's price of each ad, by its name and then by stage. It is also a policy."""
        rows = list(csv.reader(io.StringIO(self._files.get("prices.csv", b"").decode(), newline="")))[1:]
        # The file's names are made safe for spreadsheets, so they are taken from the instance.
        firsts = [np.array(row[2:], np.float64) for row in rows if row[1] == "0"]
        return dict(zip(self.instance.ads, firsts, strict=True)) if firsts else {}

    @cached_property
    def regret(self) -> list[dict[str, Any]]:
        """Where the best policy's regret arises: its `mean` and `stderr`, `by` each "stage" and each "type"."""
        if "regret.json" not in self._files:
            return []
        regret = json.loads(self._files["regret.json"])
        by_stage = ({"by": "stage", "stage": stage, "type": None} | own for stage, own in enumerate(regret["by_stage"]))
        named = zip(self.instance.types, regret["by_type"], strict=True)
        return [*by_stage, *({"by": "type", "stage": None, "type": name} | own for name, own in named)]

    def classes(self, *, faces: bool = False) -> list[dict[str, Any]]:
        """A dict for each class of cuts, as `cutloop inspect` shows them: the commonest of each phase first.

        With `faces`, it also counts the `facets` of Q restricted to a cut's ads.
        """
        with self._on_disk() as folder:
            return [dict(zip(CLASS_KEYS, row, strict=True)) for row in json.loads(_core.classes(folder, faces))]

    def charts(self) -> dict[str, str]:
        """Every chart of its report as SVG, by title."""
        with self._on_disk() as folder:
            return dict(_core.charts([folder]))

    def _lines(self, name: str) -> Iterator[dict[str, Any]]:
        # A last line with no end was cut off by a kill.
        return map(json.loads, self._files.get(name, b"").split(b"\n")[:-1])

    @contextmanager
    def _on_disk(self, name: str = "run") -> Iterator[pathlib.Path]:
        with scratch_folder(name) as folder:
            self.save(folder)
            yield folder

    def __repr__(self) -> str:
        return self._conclusion

    def _repr_html_(self) -> str:
        return for_notebook(self._conclusion, [("run", self)])

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._files, self._conclusion)


@contextmanager
def scratch_folder(name: str = "run") -> Iterator[pathlib.Path]:
    """The path for a new folder that is gone afterwards."""
    with tempfile.TemporaryDirectory(prefix="cutloop-", ignore_cleanup_errors=True) as scratch:
        yield pathlib.Path(scratch, name)


def for_notebook(text: str, runs: Iterable[tuple[str, Result]]) -> str:
    """Some text, and the main charts of runs that are overlaid. Each comes with the name of its folder."""
    with ExitStack() as stack:
        charts = _core.charts([stack.enter_context(run._on_disk(name)) for name, run in runs])
    shown = (svg for title, svg in charts if title in NOTEBOOK_CHARTS)
    fitted = (svg.replace("<svg ", '<svg style="width:100%;height:auto" ', 1) for svg in shown)
    figures = "".join(f'<div style="flex:0 1 440px;background:#fff">{svg}</div>' for svg in fitted)
    return f'<pre>{html.escape(text)}</pre><div style="display:flex;flex-wrap:wrap;gap:8px">{figures}</div>'
