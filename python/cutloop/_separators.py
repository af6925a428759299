"""Functions and objects as separators."""

from collections.abc import Callable, Iterator
from dataclasses import dataclass
from functools import cached_property
from typing import Any

import numpy as np

from ._arrays import Floats
from ._cuts import Batch, Cut, Layout, items
from ._instance import Instance


@dataclass(frozen=True, eq=False)
class Point:
    """The LP's solution in a round. Its arrays are read-only, and stay as they are after the call."""

    instance: Instance
    """It has an ad for each unit of capacity, unless the separator `takes_counts`."""
    y: Floats
    """`y[stage, edge]` is the chance of that match, given that the edge's type arrives."""
    a: Floats
    """`a[stage, ad]` is the chance that the ad is free when the stage starts."""
    threshold: float
    """Smaller violations are of no use, for a cut whose largest coefficient is 1."""
    round: int
    """From 1."""


class Separator:
    """A user's separator, with the attributes that the extension reads."""

    def __init__(self, name: str, given: Any, instance: Instance) -> None:
        separate = getattr(given, "separate", given)
        if not callable(separate):
            raise ValueError(f"separators: {given!r} is not a name, a function or an object with a method separate")
        relaxation = getattr(given, "relaxation", "dynamic")
        if relaxation not in ("dynamic", "static"):
            raise ValueError(f"separator {name}: its relaxation is {relaxation!r}, and not 'dynamic' or 'static'")
        self.name = name
        self.is_static = relaxation == "static"
        self.is_exact = bool(getattr(given, "exact", False))
        self.takes_counts = bool(getattr(given, "takes_counts", False))
        self.takes_bundles = bool(getattr(given, "takes_bundles", False))
        self._separate: Callable[[Point], Any] = separate
        self._counts = instance

    @cached_property
    def _copies(self) -> Instance:
        return self._counts.copies()

    def hand_over(self, y: bytes, a: bytes, threshold: float, round: int) -> Iterator[Cut | Batch]:
        instance = self._counts if self.takes_counts else self._copies
        layout = Layout(1 if self.is_static else instance.stages, len(instance.edges), len(instance.ads))
        point = Point(
            instance,
            np.frombuffer(y).reshape(layout.stages, layout.edges),
            np.frombuffer(a).reshape(layout.stages, layout.ads),
            threshold,
            round,
        )
        return items(self._separate(point), layout)
