"""A separator for cutloop: a type against its rivals of the stage before."""

from collections.abc import Iterator

import numpy as np

import cutloop

MOST_ADS = 4


def rivals(point: cutloop.Point) -> Iterator[cutloop.Cut]:
    instance = point.instance
    kinds, ads = instance.edges.T
    for stage in range(1, instance.stages):
        before = stage - 1
        p = instance.probabilities[before]
        for kind in range(len(instance.types)):
            used = np.flatnonzero((kinds == kind) & (point.y[stage] > 1e-6))
            if not 2 <= len(used) <= MOST_ADS:
                continue
            into = np.isin(ads, ads[used])
            taken = np.bincount(kinds, point.y[before] * into, minlength=len(p))
            is_rival = taken + 1 > point.a[before, ads[used]].sum()
            y = [(edge, stage, 1.0) for edge in used]
            y += [(edge, before, p[kinds[edge]]) for edge in np.flatnonzero(into & is_rival[kinds])]
            a = [(ad, before, -p[is_rival].sum()) for ad in ads[used]]
            yield cutloop.Cut(y=y, a=a)  # With no rhs, cutloop computes the tightest one.


if __name__ == "__main__":
    cutloop.run("small", separators=[rivals])
