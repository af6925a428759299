"""A matrix of what each product uses, as edges for the reader."""

from collections.abc import Iterable
from typing import Any

import numpy as np

from . import _core
from ._arrays import Floats, in_order, is_sparse, numeric, require
from ._graphs import Graph
from ._tables import is_frame, is_pandas, names


def of_bundles(
    uses: Any, weights: Any, chances: Any, types: Iterable[object] | None, ads: Iterable[object] | None
) -> Graph:
    if is_frame(uses) and is_pandas(uses):
        types, ads = uses.index if types is None else types, uses.columns if ads is None else ads
    matrix = uses if is_sparse(uses) else numeric("uses", uses)
    if matrix.ndim != 2:
        raise ValueError(f"uses: has the shape {matrix.shape}, not (products, ads)")
    _core.check_sizes(matrix.shape[0], matrix.shape[1], matrix.shape[0], 1)
    products, ad_names = names("types", types, matrix.shape[0]), names("ads", ads, matrix.shape[1])
    bundles: list[dict[str, int]] = [{} for _ in products]
    for product, ad, units in entries(matrix):
        if not (units > 0 and units % 1 == 0):
            raise ValueError(f"uses[{product}][{ad}]: {units} is not a whole number from 0")
        bundles[product][ad_names[ad]] = int(units)
    if {} in bundles:
        raise ValueError(f"uses[{bundles.index({})}]: is all 0, but a product uses at least one ad")
    rewards = in_order("weights", weights, products, products)
    if rewards.ndim > 2:
        raise ValueError(f"weights: has the shape {rewards.shape}, not (products) or (stages, products)")
    graph = Graph(products, ad_names, list(zip(products, bundles, strict=True)), rewards)
    graph.chances = None if chances is None else checked_chances(chances, products).tolist()
    return graph


def entries(matrix: Any) -> Iterable[tuple[int, int, float]]:
    """The row, the column and the value of each entry that is not 0."""
    if is_sparse(matrix):
        stored = matrix.tocoo(copy=True)
        stored.sum_duplicates()
        stored.eliminate_zeros()
        rows, columns, values = stored.row, stored.col, numeric("uses", stored.data)
    else:
        rows, columns = np.nonzero(matrix)
        values = matrix[rows, columns]
    return zip(rows.tolist(), columns.tolist(), values.tolist(), strict=True)


def checked_chances(given: Any, products: list[str]) -> Floats:
    chances = in_order("chances", given, products, products)
    if chances.ndim > 1:
        raise ValueError(f"chances: has the shape {chances.shape}, not (products)")
    require("chances", chances, (chances >= 0) & (chances <= 1), "from 0 to 1")
    return chances
