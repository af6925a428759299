"""Matrices, tables and graphs as the contents of an instance file."""

from collections.abc import Iterable
from dataclasses import dataclass
from typing import Any

import numpy as np

from . import _core
from ._arrays import (
    Floats,
    by_name,
    floats,
    in_order,
    is_by_name,
    is_count,
    is_frame,
    is_sparse,
    numeric,
    require,
    whole,
)

# A larger array takes gigabytes to search, and far more than an instance's edges.
DENSE_CELLS = 200_000_000


@dataclass
class Graph:
    """Named types and ads, and the edges between them."""

    types: list[str]
    ads: list[str]
    edges: list[tuple[str, str]]
    weights: Floats
    """By edge, or by stage and edge."""

    def add_listed(self, probabilities: object, capacities: object) -> None:
        """Adds the types and ads that have a value by name, but no edge."""
        for what, own, data in [("probabilities", self.types, probabilities), ("capacities", self.ads, capacities)]:
            if is_by_name(data):
                own[:] = dict.fromkeys([*own, *by_name(what, data)])

    def contents(self, probabilities: object, capacities: object, stages: int | None) -> dict[str, Any]:
        types: list[dict[str, Any]] = [{"name": name} for name in self.types]
        ads: list[dict[str, Any]] = [{"name": name} for name in self.ads]
        horizons = list(self.weights.shape[:-1])
        if probabilities is not None:
            chances = in_order("probabilities", probabilities, self.types)
            if chances.ndim > 2:
                raise ValueError(f"probabilities: has the shape {chances.shape}, not (types) or (stages, types)")
            horizons += chances.shape[:-1]
            for entry, chance in zip(types, chances.T.tolist(), strict=True):
                entry["probability"] = chance
        if capacities is not None:
            counts = in_order("capacities", capacities, self.ads, default=1)
            if counts.ndim > 1:
                raise ValueError(f"capacities: has the shape {counts.shape}, not one number for each ad")
            require("capacities", counts, is_count(counts), "a whole number from 0")
            for entry, count in zip(ads, counts.tolist(), strict=True):
                entry["capacity"] = int(count)
        horizon = whole("stages", stages) if stages is not None else horizons[0] if horizons else max(len(types), 1)
        _core.check_sizes(len(types), len(ads), len(self.edges), horizon)
        weighted = zip(self.edges, self.weights.T.tolist(), strict=True)
        edges = [{"type": kind, "ad": ad, "weight": weight} for (kind, ad), weight in weighted]
        return {"format": 1, "stages": horizon, "types": types, "ads": ads, "edges": edges}


def of_matrix(weights: Any, types: Iterable[object] | None, ads: Iterable[object] | None) -> Graph:
    if is_frame(weights):
        types = weights.index if types is None else types
        ads = weights.columns if ads is None else ads
    matrix = weights if is_sparse(weights) else numeric("weights", weights)
    if matrix.ndim not in ((2,) if is_sparse(matrix) else (2, 3)):
        raise ValueError(f"weights: has the shape {matrix.shape}, not (types, ads) or (stages, types, ads)")
    type_count, ad_count = matrix.shape[-2:]
    _core.check_sizes(type_count, ad_count, 0, 1)
    rows, columns, values = sparse_entries(matrix) if is_sparse(matrix) else dense_entries(matrix)
    _core.check_sizes(type_count, ad_count, len(rows), 1)
    type_names, ad_names = names("types", types, type_count), names("ads", ads, ad_count)
    edges = [(type_names[row], ad_names[column]) for row, column in zip(rows.tolist(), columns.tolist(), strict=True)]
    return Graph(type_names, ad_names, edges, values.astype(np.float64))


def dense_entries(matrix: Any) -> tuple[Any, Any, Any]:
    if matrix.size > DENSE_CELLS:
        raise ValueError(f"weights: {matrix.size} cells are past the limit of {DENSE_CELLS}; use a sparse matrix")
    require("weights", matrix, np.isfinite(matrix), "a finite number; 0 stands for no edge")
    is_edge = (matrix > 0).any(axis=tuple(range(matrix.ndim - 2)))
    _core.check_sizes(0, 0, int(np.count_nonzero(is_edge)), 1)
    rows, columns = np.nonzero(is_edge)
    return rows, columns, matrix[..., rows, columns]


def sparse_entries(matrix: Any) -> tuple[Any, Any, Any]:
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    values = numeric("weights", entries.data)
    if not (is_finite := np.isfinite(values)).all():
        index = np.argmin(is_finite)
        raise ValueError(f"weights[{entries.row[index]}][{entries.col[index]}]: {values[index]} is not a finite number")
    is_edge = values > 0
    return entries.row[is_edge], entries.col[is_edge], values[is_edge]


def names(what: str, given: Iterable[object] | None, count: int) -> list[str]:
    texts = [str(name) for name in (range(count) if given is None else given)]
    if len(texts) != count:
        raise ValueError(f"{what}: has {len(texts)} names, but the matrix has {count} {what}")
    return texts


def column(table: Any, heading: object) -> Any:
    if heading not in table.keys():
        raise ValueError(f"the table has no column {heading!r}; it has {', '.join(map(repr, table.keys()))}")
    return table[heading]


def name_column(table: Any, heading: object) -> list[str]:
    cells = column(table, heading)
    gaps = cells.isna() if hasattr(cells, "isna") else (cell is None or cell != cell for cell in cells)
    for row, is_gap in enumerate(gaps):
        if is_gap:
            raise ValueError(f"{heading}[{row}]: the name is missing")
    return [str(cell) for cell in cells]


def of_table(table: Any, kind: object, ad: object, weight: object) -> Graph:
    if not hasattr(table, "keys"):
        raise ValueError(f"expected a pandas table or a dict of columns, but got {type(table).__name__}")
    _core.check_sizes(0, 0, len(column(table, kind)), 1)
    types, ads = name_column(table, kind), name_column(table, ad)
    if weight is None and "weight" not in table.keys():
        weights = np.ones(len(types))
    else:
        heading = "weight" if weight is None else weight
        weights = floats(str(heading), list(column(table, heading))).T
    if weights.ndim not in (1, 2) or not len(types) == len(ads) == weights.shape[-1]:
        raise ValueError("the table's columns do not have one entry for each edge")
    edges = list(zip(types, ads, strict=True))
    return Graph(list(dict.fromkeys(types)), list(dict.fromkeys(ads)), edges, weights)


def side_table(given: Any, edges: Any, key: object, heading: str) -> object:
    """Values by name from a table with a column of names and one of values, which may be the edges' own."""
    table = edges if given is None else given
    headings = [heading, "count"] if heading == "probability" else [heading]
    found = [own for own in headings if (table is edges or is_frame(table)) and own in table.keys()]
    if not found:
        return given
    values: dict[str, float] = {}
    numbers = floats(found[0], list(table[found[0]])).tolist()
    for name, value in zip(name_column(table, key), numbers, strict=True):
        if values.setdefault(name, value) != value:
            raise ValueError(f"{found[0]}: {name!r} has both {values[name]} and {value}")
    total = sum(values.values()) if found[0] == "count" else 1
    if total <= 0:
        raise ValueError(f"count: the sum is {total}, and not positive")
    return {name: value / total for name, value in values.items()}


def of_networkx(graph: Any, types: Iterable[object] | None, weight: str | None) -> Graph:
    if not hasattr(graph, "nodes") or not hasattr(graph, "edges"):
        raise ValueError(f"expected a networkx graph, but got {type(graph).__name__}")
    _core.check_sizes(0, 0, graph.number_of_edges(), 1)
    if types is None:
        sides = dict(graph.nodes(data="bipartite"))
        for node, side in sides.items():
            if side not in (0, 1):
                raise ValueError(f"node {node!r}: has no attribute bipartite of 0 or 1; or name the types with types=")
        types = [node for node, side in sides.items() if side == 0]
    kinds = dict.fromkeys(types)
    for node in kinds:
        if node not in graph:
            raise ValueError(f"types: the graph has no node {node!r}")
    edges, weights = [], {}
    for first, second, data in graph.edges(data=True):
        if (first in kinds) == (second in kinds):
            raise ValueError(f"edge {first!r} to {second!r}: does not join a type to an ad")
        edges.append((str(first), str(second)) if first in kinds else (str(second), str(first)))
        weights[f"edge {len(edges) - 1}, {first} to {second}"] = data.get(weight, 1)
    ads = [str(node) for node in graph if node not in kinds]
    return Graph([str(node) for node in kinds], ads, edges, in_order("weights", weights, list(weights)))


def node_values(graph: Any, attribute: str) -> dict[object, object] | None:
    """An attribute of the nodes that have it, if any has."""
    return {node: value for node, value in graph.nodes(data=attribute) if value is not None} or None
