"""The result of a run: its run folder, held in memory."""

from __future__ import annotations

import html
import json
from collections.abc import Iterable
from functools import cached_property
from typing import Any

import numpy as np

from . import _core
from ._arrays import Floats, Path
from ._instance import Instance

CUT_KEYS = ("phase", "round", "violation", "y", "a", "rhs", "retired", "relaxation", "numbering")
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
        files, conclusion = _core.read_folder(folder)
        return cls(files, conclusion.strip())

    def save(self, folder: Path) -> None:
        """Writes a run folder, which must be new or empty."""
        self._run.save(folder)

    def verify(self) -> float:
        """Recomputes every bound from the certificate, with no LP solver, and returns the upper bound.

        Raises:
            RunError: If the certificate does not support a bound.
        """
        return self._run.verify()

    @cached_property
    def summary(self) -> dict[str, Any]:
        """What `cutloop run --json` prints. It is empty for a run that was killed."""
        return dict(json.loads(self._run.summary()))

    @cached_property
    def rounds(self) -> list[dict[str, Any]]:
        """A dict for each round, as in rounds.jsonl."""
        return list(json.loads(self._run.rounds()))

    @property
    def brackets(self) -> list[dict[str, Any]]:
        """A flat dict for each rung of the ladder, from the summary's `brackets`."""
        rungs = self.summary.get("brackets", [])
        flat = [rung | rung["policy"] | {"policy": rung["policy"]["name"]} for rung in rungs]
        return [{key: value for key, value in rung.items() if key != "name"} for rung in flat]

    @cached_property
    def instance(self) -> Instance:
        """The instance that was run."""
        return Instance(self._run.instance())

    @cached_property
    def cuts(self) -> list[dict[str, Any]]:
        """A dict for each cut that came into an LP.

        It has the `phase` and the `round`, the `violation`, the terms `y` and `a` and the `rhs` as in `Cut`,
        and the round in which it was `retired`, or None. Its `numbering` is "copies" where the terms number
        the edges and ads of `instance.copies()`.
        """
        cuts: list[dict[str, Any]] = json.loads(self._run.cuts())
        for own in cuts:
            cut = own.pop("cut")
            own |= {key: [tuple(term) for term in cut["lhs"].get(key, [])] for key in "ya"} | {"rhs": cut["rhs"]}
        return [{key: own[key] for key in CUT_KEYS} for own in cuts]

    @cached_property
    def prices(self) -> dict[str, Floats]:
        """The dynamic LP's price of each ad, by its name and then by stage. It is also a policy."""
        rows = np.frombuffer(self._run.prices()).reshape(-1, self.instance.stages).copy()
        return dict(zip(self.instance.ads, rows, strict=True)) if len(rows) else {}

    @cached_property
    def regret(self) -> list[dict[str, Any]]:
        """Where the best policy's regret arises: its `mean` and `stderr`, `by` each "stage" and each "type"."""
        if (regret := json.loads(self._run.regret())) is None:
            return []
        by_stage = ({"by": "stage", "stage": stage, "type": None} | own for stage, own in enumerate(regret["by_stage"]))
        named = zip(self.instance.types, regret["by_type"], strict=True)
        return [*by_stage, *({"by": "type", "stage": None, "type": name} | own for name, own in named)]

    def classes(self, *, faces: bool = False) -> list[dict[str, Any]]:
        """A dict for each class of cuts, as `cutloop inspect` shows them: the commonest of each phase first.

        With `faces`, it also counts the `facets` of Q restricted to a cut's ads.
        """
        return [dict(zip(CLASS_KEYS, row, strict=True)) for row in json.loads(self._run.classes(faces))]

    def charts(self) -> dict[str, str]:
        """Every chart of its report as SVG, by title."""
        return dict(_core.charts([("run", self._run)]))

    @cached_property
    def _run(self) -> _core.Run:
        return _core.Run(self._files)

    def __repr__(self) -> str:
        return self._conclusion

    def _repr_html_(self) -> str:
        return for_notebook(self._conclusion, [("run", self)])

    def __reduce__(self) -> tuple[Any, ...]:
        return Result, (self._files, self._conclusion)


def for_notebook(text: str, runs: Iterable[tuple[str, Result]]) -> str:
    """Some text, and the main charts of runs that are overlaid. Each comes with the name of its folder."""
    charts = _core.charts([(name, run._run) for name, run in runs])
    shown = (svg for title, svg in charts if title in NOTEBOOK_CHARTS)
    fitted = (svg.replace("<svg ", '<svg style="width:100%;height:auto" ', 1) for svg in shown)
    figures = "".join(f'<div style="flex:0 1 440px;background:#fff">{svg}</div>' for svg in fitted)
    return f'<pre>{html.escape(text)}</pre><div style="display:flex;flex-wrap:wrap;gap:8px">{figures}</div>'
