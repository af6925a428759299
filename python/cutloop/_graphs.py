"""Arrays, sparse matrices and networkx graphs as edges for the reader."""

import json
import numbers
from collections.abc import Iterable, Mapping, Sequence, Set
from dataclasses import dataclass, field
from typing import Any

import numpy as np

from . import _core
from ._arrays import Floats, floats, is_sparse, numeric, require
from ._tables import is_frame, is_pandas, names

# A larger array takes gigabytes to search, and far more than an instance's edges.
DENSE_CELLS = 200_000_000


@dataclass
class Graph:
    """Named types and ads, and the edges between them."""

    types: list[str]
    ads: list[str]
    edges: Sequence[tuple[str, str | dict[str, int]]]
    """Each type with its ad, or with the units of each ad that it uses."""
    weights: Floats
    """By edge, or by stage and edge."""
    notes: list[str] = field(default_factory=list)
    """What was left out."""
    chances: list[float] | None = None

    @property
    def stages(self) -> int | None:
        """The horizon, if the weights give it."""
        return len(self.weights) if self.weights.ndim == 2 else None

    def json(self) -> bytes:
        weighted = zip(self.edges, self.weights.T.tolist(), strict=True)
        edges: list[dict[str, Any]] = [
            {"type": kind, "ad" if isinstance(ad, str) else "uses": ad, "weight": weight}
            for (kind, ad), weight in weighted
        ]
        for edge, chance in zip(edges, self.chances or [], strict=False):
            edge["chance"] = chance
        contents = {
            "stages": self.stages or 1,
            "types": [{"name": name} for name in self.types],
            "ads": [{"name": name} for name in self.ads],
            "edges": edges,
        }
        return json.dumps(contents).encode()


def of_matrix(weights: Any, types: Iterable[object] | None, ads: Iterable[object] | None) -> Graph:
    matrix = weights if is_sparse(weights) else numeric("weights", weights)
    if matrix.ndim not in ((2,) if is_sparse(matrix) else (2, 3)):
        raise ValueError(f"weights: has the shape {matrix.shape}, not (types, ads) or (stages, types, ads)")
    type_count, ad_count = matrix.shape[-2:]
    _core.check_sizes(type_count, ad_count, 0, 1)
    rows, columns, values, dropped = sparse_entries(matrix) if is_sparse(matrix) else dense_entries(matrix)
    _core.check_sizes(type_count, ad_count, len(rows), 1)
    type_names, ad_names = names("types", types, type_count), names("ads", ads, ad_count)
    edges = [(type_names[row], ad_names[column]) for row, column in zip(rows.tolist(), columns.tolist(), strict=True)]
    notes = [f"{dropped} entries with a non-positive weight dropped"] if dropped else []
    return Graph(type_names, ad_names, edges, values.astype(np.float64), notes)


def dense_entries(matrix: Any) -> tuple[Any, Any, Any, int]:
    """The row, the column and the value of each edge, and how many negative entries are none."""
    if matrix.size > DENSE_CELLS:
        raise ValueError(f"weights: {matrix.size} cells are past the limit of {DENSE_CELLS}; use a sparse matrix")
    require("weights", matrix, matrix < np.inf, "a finite number; 0 and -inf stand for no edge")
    stage_axes = tuple(range(matrix.ndim - 2))
    is_edge = (matrix > 0).any(axis=stage_axes)
    is_dropped = ((matrix < 0) & (matrix > -np.inf)).any(axis=stage_axes) & ~is_edge
    _core.check_sizes(0, 0, int(np.count_nonzero(is_edge)), 1)
    rows, columns = np.nonzero(is_edge)
    return rows, columns, np.nan_to_num(matrix[..., rows, columns], neginf=0), int(np.count_nonzero(is_dropped))


def sparse_entries(matrix: Any) -> tuple[Any, Any, Any, int]:
    entries = matrix.tocoo(copy=True)
    entries.sum_duplicates()
    values = numeric("weights", entries.data)
    if not (is_usable := values < np.inf).all():
        index = np.argmin(is_usable)
        raise ValueError(f"weights[{entries.row[index]}][{entries.col[index]}]: {values[index]} is not a finite number")
    is_edge, is_dropped = values > 0, (values < 0) & (values > -np.inf)
    return entries.row[is_edge], entries.col[is_edge], values[is_edge], int(np.count_nonzero(is_dropped))


def goes_by_position(data: Any) -> bool:
    is_by_name = isinstance(data, Mapping) or is_pandas(data) or is_frame(data)
    return is_sparse(data) or (not is_by_name and np.ndim(data) > 0)


class Networkx:
    """A bipartite graph. Nodes that are equal may print differently, so each is named once."""

    def __init__(self, graph: Any) -> None:
        if not hasattr(graph, "nodes") or not hasattr(graph, "edges"):
            raise ValueError(f"expected a networkx graph, but got {type(graph).__name__}")
        _core.check_sizes(0, 0, graph.number_of_edges(), 1)
        self._graph = graph
        self._names = {node: str(node) for node in graph}

    def edges(self, types: Iterable[object] | None, weight: str | None, has_positions: bool) -> Graph:
        """`has_positions` says that some data goes by the order of the types."""
        kinds = dict.fromkeys(self._marked_types() if types is None else types)
        for node in kinds:
            if node not in self._names:
                raise ValueError(f"types: the graph has no node {node!r}")
        notes, in_graph_order = [], [node for node in self._names if node in kinds]
        if isinstance(types, set | frozenset) and not has_positions:
            kinds = dict.fromkeys(in_graph_order)
        elif isinstance(types, Set) and list(kinds) != in_graph_order:
            order = ", ".join(self._names[node] for node in list(kinds)[:5])
            notes.append(f"types: the probabilities go by the order of this set, {order}…, which is not the graph's")
        by_edge: dict[tuple[str, str], list[Floats]] = {}
        unused = set()
        for first, second, data in self._graph.edges(data=True):
            if (first in kinds) == (second in kinds):
                raise ValueError(f"edge {first!r} to {second!r}: does not join a type to an ad")
            kind, ad = (first, second) if first in kinds else (second, first)
            weights = by_edge.setdefault((self._names[kind], self._names[ad]), [])
            weights.append(floats(f"the weight of edge {kind!r} to {ad!r}", data.get(weight, 1)))
            unused.update(numeric_keys(data) - {weight})
        if repeats := self._graph.number_of_edges() - len(by_edge):
            notes.append(f"{repeats} duplicates merged, keeping the largest weight")
        if weight is not None:
            notes += [
                f"the edges' attribute {key!r} is ignored (weight= names the weights)"
                for key in sorted(unused, key=str)
            ]
            lacking = sum(weight not in data for *_, data in self._graph.edges(data=True))
            if lacking and (lacking < self._graph.number_of_edges() or weight != "weight"):
                notes.append(f"{lacking} edges have no attribute {weight!r}, and weigh 1")
        type_names = [self._names[node] for node in kinds]
        ad_names = [name for node, name in self._names.items() if node not in kinds]
        largest = [side_by_side(weights).max(axis=-1) if weights[1:] else weights[0] for weights in by_edge.values()]
        return Graph(type_names, ad_names, list(by_edge), side_by_side(largest), notes)

    def values(self, given: Any, attribute: str) -> Any:
        """What is given, with nodes as their names; or else an attribute of the nodes that have it."""
        if given is None:
            given = {node: value for node, value in self._graph.nodes(data=attribute) if value is not None} or None
        if isinstance(given, Mapping):
            return {self._names.get(node, node): value for node, value in given.items()}
        return given

    def unused_attributes(self, used: set[str]) -> list[str]:
        """A note for each attribute of the nodes that has numbers and is not used."""
        keys = {key for _, data in self._graph.nodes(data=True) for key in numeric_keys(data)} - used - {"bipartite"}
        return [f"the nodes' attribute {key!r} is ignored" for key in sorted(keys, key=str)]

    def _marked_types(self) -> list[object]:
        sides = dict(self._graph.nodes(data="bipartite"))
        for node, side in sides.items():
            if side not in (0, 1):
                raise ValueError(f"node {node!r}: has no attribute bipartite of 0 or 1; or name the types with types=")
        return [node for node, side in sides.items() if side == 0]


def numeric_keys(attributes: Mapping[Any, object]) -> set[Any]:
    return {key for key, value in attributes.items() if isinstance(value, numbers.Number)}


def side_by_side(weights: list[Floats]) -> Floats:
    """By edge, or by stage and edge, from a number or numbers by stage for each edge."""
    shapes = {weight.shape for weight in weights} - {()}
    if len(shapes) > 1 or any(len(shape) > 1 for shape in shapes):
        raise ValueError(f"weights: have the shapes {sorted(shapes)}, not one number or one for each stage")
    return np.stack(np.broadcast_arrays(*weights), axis=-1) if shapes else np.array(weights, np.float64)
