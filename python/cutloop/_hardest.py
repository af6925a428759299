"""The search for hard instances."""

import json
from collections.abc import Callable, Sequence
from dataclasses import dataclass
from typing import Any, TypedDict

from . import _core, _policies
from ._arrays import whole
from ._errors import unless_raised
from ._instance import Instance
from ._naming import own_name
from ._run import show
from ._separators import Separator


class Hardest(TypedDict):
    """The hardest instance that was found. Its ratio is an upper bound on the worst case."""

    ratio: float
    stderr: float | None
    """The ratio's standard error, if a figure was simulated."""
    numerator: float
    denominator: float
    status: str
    evaluations: int
    seconds: float
    arguments: list[str]
    instance: Instance


@dataclass
class Request:
    """A search, with the attributes that the extension reads."""

    figures: list[str]
    types: int
    ads: int
    stages: int | None
    arrivals: str
    unweighted: bool
    effort: float
    seed: int
    threads: int | None
    time_limit: float | None
    separators: list[tuple[str, bool, Callable[[_core.Instance], Separator]]]
    policies: list[tuple[str, Callable[[_core.Instance], _policies.Rule]]]
    show: Callable[[str], None] | None


def hardest(
    ratio: str | Sequence[Any],
    types: int,
    ads: int,
    stages: int | None = None,
    *,
    arrivals: str = "iid",
    unweighted: bool = False,
    effort: float = 1.0,
    seed: int = 1,
    threads: int | None = None,
    time_limit: float | None = None,
    progress: bool = True,
) -> Hardest:
    """Searches the instances with up to so many types and ads for the least ratio of two figures.

    Args:
        ratio: Such as "dual-price/exact", or a pair. Each figure is "exact", "offline", a bound's phase, a
            policy's name, or your own code as in `run`. A plain function is taken as a policy above the line
            and as a separator below it. A policy with the attribute `exact = True` needs no samples.
        stages: By default, and under Bernoulli arrivals, as many as types.
        arrivals: "iid"; or "bernoulli", where type t can come only at stage t.
        effort: A factor on the number of instances that are tried.

    A `KeyboardInterrupt`, or an exception from your own code, has the best so far as its attribute `result`.
    """
    figures = [part.strip() for part in ratio.split("/")] if isinstance(ratio, str) else ratio
    if not isinstance(figures, Sequence) or len(figures) != 2:
        raise ValueError(f"ratio: {ratio!r} is not a pair, or of the form 'A/B'")
    if time_limit is not None and not time_limit >= 0:
        raise ValueError(f"time-limit: {time_limit} is not a number of seconds")
    request = Request(
        figures=[],
        types=whole("types", types),
        ads=whole("ads", ads),
        stages=None if stages is None else whole("stages", stages),
        arrivals=arrivals,
        unweighted=bool(unweighted),
        effort=effort,
        seed=whole("seed", seed),
        threads=None if threads is None else whole("threads", threads),
        time_limit=time_limit,
        separators=[],
        policies=[],
        show=show if progress else None,
    )
    for position, figure in enumerate(figures):
        request.figures.append(figure if isinstance(figure, str) else enlist(request, figure, position))
    text, error = _core.hardest(request)
    found: Any = {"stderr": None} | json.loads(text)
    found["instance"] = Instance.from_dict(found["instance"])
    result: Hardest = found
    return unless_raised(result, error)


def enlist(request: Request, given: Any, position: int) -> str:
    """Adds a user's code to the request, under a name that no built-in has."""
    name = f"{own_name(given).replace(':', '_')} ({('above', 'below')[position]})"
    if hasattr(given, "separate") or (position == 1 and callable(given) and not hasattr(given, "choose")):
        is_static = getattr(given, "relaxation", None) == "static"
        request.separators.append((name, is_static, lambda core: Separator(name, given, Instance._announced(core))))
    elif _policies.chooser(given) is not None:
        request.policies.append((name, lambda core: _policies.rule(name, given, Instance._announced(core))))
    else:
        raise ValueError(f"ratio: {given!r} is not a name, a policy or a separator")
    return name
