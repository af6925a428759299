"""The result of a comparison."""

from collections.abc import Iterator, Mapping
from typing import Any

from ._result import Result, for_notebook


class Comparison(Mapping[str, Result]):
    """The result of each separator alone, by its name."""

    def __init__(self, results: dict[str, Result], contenders: dict[str, Any], overview: str) -> None:
        self._results = results
        self._contenders = contenders
        self._overview = overview

    @property
    def table(self) -> list[dict[str, Any]]:
        """A dict for each separator: its `bound`, its `seconds`, its phase's record, and its share of `facets`."""
        rows = []
        for name, summary in self._contenders.items():
            share = summary.get("facets", {})
            figures = {"separator": name, "bound": summary["bounds"].get(name), "seconds": summary["seconds"].get(name)}
            facets = share["facets"] / share["checked"] if share.get("checked") else None
            rows.append(figures | summary["phases"].get(name, {}) | {"facets": facets})
        return rows

    def __getitem__(self, name: str) -> Result:
        return self._results[name]

    def __iter__(self) -> Iterator[str]:
        return iter(self._results)

    def __len__(self) -> int:
        return len(self._results)

    def __repr__(self) -> str:
        return self._overview.strip()

    def _repr_html_(self) -> str:
        return for_notebook(repr(self), [(self._contenders[name]["folder"], run) for name, run in self.items()])
