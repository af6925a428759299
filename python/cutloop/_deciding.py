"""A run's policy as a value."""

from __future__ import annotations

from collections.abc import Mapping
from typing import Any, TypeAlias

from . import _core
from ._arrays import whole

Choice: TypeAlias = str | dict[str, int] | None
"""An ad's name; on an instance with bundles, the units of each ad; or None for a pass."""
Left: TypeAlias = Mapping[str, int] | None

# Each carries its format version.
FILES = ("config.toml", "instance.json", "rounds.jsonl", "certificate.json", "policies.json", "summary.json")


class Policy:
    """The very policy that a run has valued. It pickles, and threads may share it. See `Result.policy`."""

    def __init__(self, files: dict[str, bytes], name: str | None) -> None:
        self._files = {file: files[file] for file in FILES if file in files}
        self._core = _core.Policy(_core.Run(self._files), name)

    @property
    def name(self) -> str:
        """Its name in the run."""
        return self._core.name

    def start(self, seed: int = 1) -> Player:
        """Begins a pass through the horizon. The seed decides ties and other random choices."""
        return Player(self._core.start(whole("seed", seed)))

    def decide(self, type: object, stage: int = 0, left: Left = None, *, seed: int = 1) -> Choice:
        """Its choice for a type at any stage, with so much left. An ad that `left` omits has all its units.

        A policy that remembers its arrivals, as `min-degree` does, decides as if this were the first.
        """
        return self._core.decide(str(type), count("stage", stage), as_dict(left), count("seed", seed))

    def prices(self, stage: int = 0, left: Left = None) -> dict[str, float]:
        """What it charges there for one unit of each ad, which is infinite if none is left."""
        return self._core.prices(count("stage", stage), as_dict(left))

    def __repr__(self) -> str:
        return f"<cutloop.Policy {self.name}>"

    def __reduce__(self) -> tuple[Any, ...]:
        return Policy, (self._files, self.name)


class Player:
    """One pass of a policy through the horizon, with the ads running down."""

    def __init__(self, core: _core.Player) -> None:
        self._core = core

    def choose(self, type: object, stage: int | None = None) -> Choice:
        """Decides on the next arrival, and takes the units. A later `stage` skips those at which nobody came."""
        return self._core.choose(str(type), None if stage is None else count("stage", stage))

    def refund(self) -> None:
        """Says that the last choice has failed, as when nobody clicks, and gives its units back."""
        self._core.refund()

    @property
    def stage(self) -> int:
        """That of the next arrival."""
        return self._core.stage()

    @property
    def left(self) -> dict[str, int]:
        """The units that are left of each ad."""
        return self._core.left()


def count(what: str, number: int) -> int:
    """As `whole`, but quick for a plain number."""
    return number if type(number) is int and 0 <= number < 2**62 else whole(what, number)


def as_dict(left: Any) -> dict[str, int] | None:
    if left is None or isinstance(left, dict):
        return left
    if not hasattr(left, "items"):
        raise ValueError(f"left: expected a dict of ads and their units, but got {type(left).__name__}")
    return dict(left.items())
