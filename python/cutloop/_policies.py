"""Tables of prices, functions and objects as policies."""

from collections.abc import Callable
from typing import Any, NamedTuple, TypeAlias

import numpy as np

from ._arrays import Integers, in_order
from ._instance import Instance

# What the extension takes: prices by stage and ad, or a function that chooses, one that resets,
# and whether the choice follows from the turn alone.
Rule: TypeAlias = bytes | tuple[Callable[..., int | None], Callable[[], object] | None, bool]


class Turn(NamedTuple):
    """An arrival, and all that a policy may know then. The policy returns one of `ads`, or None to pass."""

    instance: Instance
    stage: int
    type: int
    """The type that has arrived."""
    ads: list[int]
    """Its ads that are still free. There may be none."""
    weights: list[float]
    """The reward for each of those."""
    left: Integers
    """`left[ad]` is how often it can still be matched."""
    random: float
    """Uniform from 0 to 1. It follows from the run's seed."""


def chooser(given: Any) -> Callable[[Turn], Any] | None:
    """The function behind a policy, unless it is a table. An array has a method `choose` too."""
    choose: Any = None if isinstance(given, np.ndarray) else getattr(given, "choose", given)
    return choose if callable(choose) else None


def rule(name: str, given: object, instance: Instance) -> Rule:
    if (choose := chooser(given)) is not None:
        return player(name, choose, instance), getattr(given, "reset", None), bool(getattr(given, "exact", False))
    prices = in_order(f"policy {name}", given, instance.ads, instance._core.written_ads())
    shape = (instance.stages, len(instance.ads))
    if prices.shape not in (shape, shape[1:]):
        raise ValueError(f"policy {name}: has the shape {prices.shape}, not (stages, ads) = {shape}")
    return np.broadcast_to(prices, shape).tobytes()


def player(name: str, choose: Callable[[Turn], Any], instance: Instance) -> Callable[..., int | None]:
    def play(stage: int, kind: int, ads: list[int], weights: list[float], left: bytes, random: float) -> int | None:
        choice = choose(Turn(instance, stage, kind, ads.copy(), weights, np.frombuffer(left, np.int64), random))
        if choice is None:
            return None
        if isinstance(choice, bool) or not isinstance(choice, int | np.integer) or choice not in ads:
            raise ValueError(f"policy {name}: at stage {stage} it chose {choice!r}, but the free ads are {ads}")
        return ads.index(int(choice))

    return play
