"""HiGHS on an exported LP. Prints one JSON object; only the solver's own time is counted.

peer.py solve MODEL METHOD TOLERANCE SECONDS
peer.py closure MODEL METHOD TOLERANCE SECONDS TARGET
"""

import json
import sys
import time
from collections import defaultdict
from collections.abc import Iterator
from itertools import combinations

import highspy
import numpy as np

Row = dict[int, float]


class Peer:
    """One model, and the seconds spent on it."""

    def __init__(self, model: str, method: str, tolerance: float, limit: float) -> None:
        self.highs = highspy.Highs()  # type: ignore[no-untyped-call]
        self.limit = limit
        self.seconds = 0.0
        self.option("output_flag", False)
        if self.highs.readModel(model) != highspy.HighsStatus.kOk:
            sys.exit(f"HiGHS cannot read {model}")
        # The warm loop starts from the interior point method's vertex, as a cold simplex takes minutes.
        self.option("solver", "ipm" if method == "warm" else method)
        self.option("run_crossover", "on" if method == "warm" else "off")
        self.option("time_limit", limit)
        if method == "ipm":
            self.option("ipm_optimality_tolerance", tolerance)
        if method == "pdlp":
            self.option("kkt_tolerance", tolerance)

    def option(self, name: str, value: str | float | bool) -> None:
        if self.highs.setOptionValue(name, value) != highspy.HighsStatus.kOk:
            sys.exit(f"HiGHS refuses {name} = {value}")

    def solve(self) -> float | None:
        """The objective, or None at the time limit."""
        clock = time.perf_counter()
        self.highs.run()
        self.seconds += time.perf_counter() - clock
        if self.highs.getModelStatus() == highspy.HighsModelStatus.kTimeLimit or self.seconds > self.limit:
            return None
        return float(self.highs.getInfo().objective_function_value)


def pair_cuts(names: list[str], values: list[float], threshold: float) -> Iterator[tuple[Row, float]]:
    """Every violated pair cut, for uniform arrivals and as many types as stages."""
    y: dict[tuple[int, int], dict[int, int]] = defaultdict(dict)
    types_of: dict[int, set[int]] = defaultdict(set)
    a: dict[tuple[int, int], int] = {}
    for column, name in enumerate(names):
        letter, *indices = name.split("_")
        if letter == "y":
            kind, ad, stage = map(int, indices)
            y[kind, stage][ad] = column
            types_of[ad].add(kind)
        else:
            a[int(indices[0]), int(indices[1])] = column
    p = 1 / (1 + max(stage for _, stage in y))
    for (_, stage), late in y.items():
        for ads in combinations(late if stage > 0 else [], 2):
            for kind in types_of[ads[0]] | types_of[ads[1]]:
                early = y[kind, stage - 1]
                row = {late[ad]: 1.0 for ad in ads} | {a[ad, stage - 1]: -p for ad in ads}
                row |= {early[ad]: p for ad in ads if ad in early}
                if sum(values[column] * weight for column, weight in row.items()) > 1 - p + threshold:
                    yield row, 1 - p


def closure(peer: Peer, is_warm: bool, tolerance: float, target: float) -> float | None:
    """Adds pair cuts until the objective is near a known closure, which spares the peer its last round."""
    names = list(peer.highs.getLp().col_names_)
    while (value := peer.solve()) is not None and value > target * (1 + tolerance):
        cuts = list(pair_cuts(names, list(peer.highs.getSolution().col_value), tolerance / 4))
        if not cuts:
            break
        for row, rhs in cuts:
            peer.highs.addRow(-highspy.kHighsInf, rhs, len(row), np.array(list(row)), np.array(list(row.values())))
        if is_warm:
            peer.option("solver", "simplex")
    return value


def main() -> None:
    task, model, method, tolerance, limit, *target = sys.argv[1:]
    peer = Peer(model, method, float(tolerance), float(limit))
    value = peer.solve() if task == "solve" else closure(peer, method == "warm", float(tolerance), float(target[0]))
    print(
        json.dumps(
            {"seconds": None if value is None else peer.seconds, "value": value, "version": peer.highs.version()}
        )
    )


if __name__ == "__main__":
    main()
