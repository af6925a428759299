"""Faces and facets of Q, in exact arithmetic."""

import json
import os
from collections.abc import Mapping, Sequence
from fractions import Fraction
from typing import Any, TypedDict

import numpy as np

from . import _core
from ._arrays import plain, whole
from ._errors import unless_raised
from ._run import show


class Face(TypedDict):
    """What an inequality is to Q. `face_dimension` is −1 if it is slack or invalid."""

    valid: bool
    tightest_rhs: Fraction
    dimension: int
    face_dimension: int
    facet: bool
    strength: Fraction | None
    """The most that the dynamic LP gives the left-hand side, over the right-hand side if that is positive."""


class FacetClass(TypedDict):
    """Facets that differ only in names: one of them, how many there are, and the paper's family, if any."""

    y: list[list[list[int]]]
    rhs: Fraction
    facets: int
    family: str | None
    strength: Fraction | None
    notation: str


class FacetList(TypedDict):
    """The facets of Q that were found. They are proved to be all only if `complete`."""

    format: int
    types: int
    ads: int
    stages: int
    facets: int
    complete: bool
    classes: list[FacetClass]


def face(
    y: Any = None,
    rhs: Fraction | float | str | None = None,
    *,
    paper: Sequence[int] | None = None,
    n: int | None = None,
) -> Face:
    """Checks an inequality on the complete graph with uniform arrivals.

    Args:
        y: Its coefficients by stage, type and ad: whole numbers, fractions, strings such as "7/3", or floats,
            of which 0.1 is a tenth. Or a dict with the keys of an inequality file, or the path of one.
        rhs: Its right-hand side. By default the tightest.
        paper: Or the (h, r, t, q) of a member of the paper's general family.
        n: The number of types, ads and stages for that.
    """
    if (y is None) == (paper is None) or (paper is None) != (n is None):
        raise ValueError("give either y, or paper=(h, r, t, q) and n")
    if rhs is not None and (y is None or isinstance(y, str | os.PathLike)):
        raise ValueError("rhs: goes with coefficients, and not with a file or the paper's parameters")
    if paper is not None:
        if len(paper) != len("hrtq"):
            raise ValueError(f"paper: {paper!r} is not (h, r, t, q)")
        text = _core.face_of_paper(whole("n", n), [whole("paper", number) for number in paper])
    elif isinstance(y, str | os.PathLike):
        text = _core.face_of_file(y)
    else:
        contents = dict(y) if isinstance(y, Mapping) else {"y": y}
        text = _core.face(json.dumps(contents if rhs is None else contents | {"rhs": rhs}, default=as_json))
    answer: Face = json.loads(text)
    answer["tightest_rhs"] = Fraction(answer["tightest_rhs"])
    answer["strength"] = optional_fraction(answer["strength"])
    return answer


def optional_fraction(text: Any) -> Fraction | None:
    return None if text is None else Fraction(text)


def as_json(value: object) -> object:
    return plain(value) if isinstance(value, np.ndarray) else str(value)


def facets(
    types: int,
    ads: int,
    stages: int,
    *,
    time_limit: float | None = None,
    tries: int | None = None,
    seed: int = 1,
    progress: bool = True,
) -> FacetList:
    """Derives the classes of facets of Q on the complete graph with uniform arrivals.

    Small sizes are enumerated. Beyond them it searches from `seed` for `time_limit` seconds, 30 by default,
    or for a number of `tries`. A `KeyboardInterrupt` has the classes so far as its attribute `result`.
    """
    size = [whole("types", types), whole("ads", ads), whole("stages", stages)]
    most_tries = None if tries is None else whole("tries", tries)
    text, error = _core.facets(size, time_limit, most_tries, whole("seed", seed), show if progress else None)
    found: FacetList = json.loads(text)
    # JSON has a number past 64 bits as a string.
    found["facets"] = int(found["facets"])
    for one in found["classes"]:
        one["y"] = [[[int(coefficient) for coefficient in row] for row in stage] for stage in one["y"]]
        one["rhs"] = Fraction(one["rhs"])
        one["strength"] = optional_fraction(one["strength"])
        one["facets"] = int(one["facets"])
    return unless_raised(found, error)
