"""This cutloop beside an earlier release, on the same sources and in turn."""

import json
import subprocess
import tempfile
from collections.abc import Iterator
from pathlib import Path
from statistics import fmean

from measure import Measured, duration, gap, measure, table

DATA = Path(__file__).resolve().parent.parent / "tests" / "data"
SEEDS = range(1, 6)
QUICK = ["--separators", "subset", "--effort", "0.1"]
LARGE_GRAPHS = ["socfb-Caltech36", "econ-beause", "bio-CE-GN"]
LARGER = 10
HEADER = ["source", "release: gap", "time", "now: gap", "estimated gap", "time", "ratio", "peak MB"]


def seconds(runs: list[Measured]) -> float:
    return fmean(run.seconds for run in runs)


def enlarged(source: Path, folder: Path) -> Path:
    """The instance with more capacity and stages. Data that varies over time is stretched."""
    instance = json.loads(source.read_text())
    instance["stages"] *= LARGER
    for ad in instance["ads"]:
        ad["capacity"] = LARGER * ad.get("capacity", 1)
    for entries, key in [(instance["types"], "probability"), (instance["edges"], "weight")]:
        for entry in entries:
            if isinstance(entry.get(key), list):
                entry[key] = [value for value in entry[key] for _ in range(LARGER)]
    path = folder / f"{source.stem}-{LARGER}.json"
    path.write_text(json.dumps(instance))
    return path


class Release:
    """Every run of this cutloop is also verified, outside its time."""

    def __init__(self, old: Path, new: Path, scratch: Path, graphs: Path | None, capacities: Path | None) -> None:
        self._old, self._new, self._scratch = old, new, scratch
        self._graphs, self._capacities = graphs, capacities
        self._preset: list[Measured] = []
        self.plain_runs: dict[object, Measured] = {}

    def compare(self) -> None:
        table("Beside the release, with no options", HEADER, self._rows())

    def _then(self, source: object, *options: object) -> Measured:
        return measure(self._old, "run", source, "--json", "--out", tempfile.mkdtemp(dir=self._scratch), *options)

    def _now(self, source: object, *options: object) -> Measured:
        out = tempfile.mkdtemp(dir=self._scratch)
        run = measure(self._new, "run", source, "--json", "--out", out, *options)
        subprocess.run([self._new, "verify", out], check=True, capture_output=True)
        if not options:
            self.plain_runs[source] = run
        return run

    def _row(self, name: str, then: list[Measured], now: list[Measured], *, by_preset: bool = False) -> list[str]:
        """The ratio is to the release's time for the same source, or for its sparse preset."""
        old = [gap(then, "gap"), duration(seconds(then))] if then else ["", ""]
        ratio = f"{seconds(now) / seconds(self._preset if by_preset else then):.2g}×{' preset' if by_preset else ''}"
        memory = f"{max(run.megabytes for run in now):.0f}"
        return [name, *old, gap(now, "gap"), gap(now, "estimated_gap"), duration(seconds(now)), ratio, memory]

    def _beside(self, name: str, source: object, *, by_preset: bool = False) -> list[str]:
        return self._row(name, [self._then(source)], [self._now(source)], by_preset=by_preset)

    def _rows(self) -> Iterator[list[str]]:
        yield from self._sparse()
        yield self._beside("regular-6", "regular-6")
        yield self._beside("dense-1", DATA / "dense-1.mtx")
        if self._capacities:
            yield from self._with_capacities(self._capacities)
        if self._graphs:
            for name in LARGE_GRAPHS:
                yield self._beside(name, self._graphs / f"{name}.mtx", by_preset=True)
            yield from self._gmission(self._graphs / "gmission.csv")

    def _sparse(self) -> Iterator[list[str]]:
        now, quick = [], []
        for seed in SEEDS:
            self._preset.append(self._then("sparse", "--seed", seed))
            now.append(self._now("sparse", "--seed", seed))
            quick.append(self._now("sparse", "--seed", seed, *QUICK))
        yield self._row("sparse, seeds 1 to 5", self._preset, now)
        yield self._row(f"the same, `{' '.join(QUICK)}`", [], quick, by_preset=True)

    def _with_capacities(self, folder: Path) -> Iterator[list[str]]:
        """The release takes too long on the large ones."""
        yield self._beside("capacities, medium", folder / "medium.json")
        large = folder / "large.json"
        for name, source in [("large", large), (f"{LARGER} × large", enlarged(large, self._scratch))]:
            yield self._row(f"capacities, {name}", [], [self._now(source)], by_preset=True)

    def _gmission(self, source: Path) -> Iterator[list[str]]:
        """The release would sample for a quarter of an hour, so only its LP is run."""
        run = self._now(source)
        yield self._row("gMission", [], [run], by_preset=True)
        runs = self._then(source, "--samples", 0), run
        then, now = (one.result["seconds"]["dynamic"] for one in runs)
        gaps = [f"{one.result['phases']['dynamic']['lp_gap']:.1e}" for one in runs]
        yield ["gMission's LP alone", gaps[0], duration(then), gaps[1], "", duration(now), f"{now / then:.2g}×", ""]
