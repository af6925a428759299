"""A separator for cutloop: chain inequalities on two ads. docs/facets.md derives them."""

from collections.abc import Iterator
from itertools import combinations

import numpy as np

import cutloop


def chains(point: cutloop.Point) -> Iterator[cutloop.Cuts]:
    kinds, ads = point.instance.edges.T
    pairs = {pair for kind in set(kinds) for pair in combinations(ads[kinds == kind], 2)}
    for pair in sorted(pairs):
        yield from chains_on(point, list(pair))


def chains_on(point: cutloop.Point, pair: list[int]) -> Iterator[cutloop.Cuts]:
    kinds, ads = point.instance.edges.T
    into = np.isin(ads, pair)
    # The least chance that both ads are used: its value at the point, and its coefficients.
    both_used, on_y, on_a = 0.0, np.zeros_like(point.y), np.zeros_like(point.a)
    for stage, p in enumerate(point.instance.probabilities):
        loads = np.bincount(kinds, point.y[stage] * into, minlength=len(p))
        for kind in np.flatnonzero(loads + both_used > 1 + point.threshold):
            y = on_y.copy()
            y[stage] = into & (kinds == kind)
            yield cutloop.Cuts(y=y.reshape(1, -1), a=on_a.reshape(1, -1).copy())

        both_free = point.a[stage, pair].sum() - 1 + both_used
        is_forced = loads > both_free
        both_used += p[is_forced] @ (loads[is_forced] - both_free)
        mass = p[is_forced].sum()
        on_y *= 1 - mass
        on_a *= 1 - mass
        on_y[stage] = p[kinds] * (into & is_forced[kinds])
        on_a[stage, pair] = -mass


if __name__ == "__main__":
    print(cutloop.compare("small", ["pair", chains, "local"], progress=False))
