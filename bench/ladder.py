"""Default runs on every shape, and runs with a budget. Every run is verified, outside its time."""

import subprocess
import tempfile
from collections.abc import Iterator
from functools import cached_property
from pathlib import Path

import shapes
from measure import Measured, duration, gap, measure, table, verified_run

PRESET = Path("sparse")
SPARSE = Path(__file__).resolve().parent.parent / "tests" / "data" / "sparse-1.mtx"
SUFFIXES = (".json", ".json.gz", ".mtx", ".csv")
LONGER = 12
LIMITS = [2, 10, 60]
EFFORTS = [0.025, 0.05, 0.1, 0.2, 0.4, 0.8, 1.6, 3.2]
WANTED_GAP = 0.015


def name_of(source: Path) -> str:
    return source.name.partition(".")[0]


class Ladder:
    """`other` is another build of cutloop, which then runs each default source too."""

    def __init__(self, program: Path, other: Path | None, scratch: Path, folders: list[Path]) -> None:
        self._program, self._other, self._scratch = program, other, scratch
        files = (path for folder in folders for path in sorted(folder.iterdir()))
        self._sources = [path for path in files if path.name.endswith(SUFFIXES) and path.name != "expected.json"]
        self._plain_runs: dict[object, Measured] = {}

    def _run(self, source: object, *options: object) -> Measured:
        return verified_run(self._program, self._scratch, source, *options)

    def _plain(self, source: object) -> Measured:
        if source not in self._plain_runs:
            self._plain_runs[source] = self._run(source)
        return self._plain_runs[source]

    def _in_presets(self, source: object) -> float:
        """The machine's pace drifts, so the preset runs again right after whatever took longer than it."""
        seconds, preset = self._plain(source).seconds, self._plain(PRESET).seconds
        return seconds / (self._run(PRESET).seconds if seconds > preset else preset)

    def _beside(self, source: object) -> Measured | None:
        """`None` without another build, or if that refuses the source."""
        with tempfile.TemporaryDirectory(dir=self._scratch) as out:
            try:
                return measure(self._other, "run", source, "--json", "--out", out) if self._other else None
            except subprocess.CalledProcessError:
                return None

    @cached_property
    def _own_shapes(self) -> list[Path]:
        made = {
            "clinics": shapes.clinics(),
            "long-shop": shapes.shop(LONGER),
            "shop-with-house-ad-of-200": shapes.shop(1, shapes.SHOP_STAGES),
            "shop-with-house-ad-of-a-million": shapes.shop(1, 10**6),
        }
        return [shapes.write(self._scratch, name, instance) for name, instance in made.items()]

    def defaults(self) -> None:
        header = ["source", "gap", "best policy", "time", "× sparse preset", "first bracket", "peak MB"]
        table("Default runs", header + ["other: gap", "time", "× faster"] * bool(self._other), self._default_rows())

    def _default_rows(self) -> Iterator[list[str]]:
        for source in [PRESET, *self._sources, *self._own_shapes]:
            run, presets, other = self._plain(source), self._in_presets(source), self._beside(source)
            policies, first = run.result["policies"], run.result["brackets"][0]["elapsed"]
            row = [name_of(source), gap([run], "gap"), max(policies, key=lambda name: policies[name]["mean"])]
            row += [duration(run.seconds), f"{presets:.2f}", duration(first)]
            row += [f"{run.megabytes:.0f}"]
            if other:
                row += [gap([other], "gap"), duration(other.seconds), f"{other.seconds / run.seconds:.1f}"]
            yield row

    def budgets(self) -> None:
        plain, early = self._plain(SPARSE), self._run(SPARSE, "--gap", WANTED_GAP)
        rows = [
            [name, gap([run], "gap"), duration(run.seconds), f"{run.seconds / plain.seconds:.2f}"]
            for name, run in [("none", plain), (f"`--gap {WANTED_GAP}`", early)]
        ]
        table("A gap on sparse-1", ["option", "gap", "time", "ratio"], rows)
        sources = [SPARSE, *(source for source in self._sources if name_of(source) == "rides")]
        header = ["source", "limit", "time", "gap", "best fixed effort that fits", "its gap", "ratio"]
        table("Time limits", header, (row for source in sources for row in self._limit_rows(source)))

    def _limit_rows(self, source: Path) -> Iterator[list[str]]:
        """A fixed effort is spared all work but its own policy's estimate."""
        fixed: dict[float, Measured] = {}
        for effort in EFFORTS:
            options = ["--separators", "subset", "--policies", "subset-price", "--hindsight", 0, "--effort", effort]
            fixed[effort] = measure(self._program, "run", source, "--json", "--out", self._folder(), *options)
            if 2 * fixed[effort].seconds > max(LIMITS):
                break
        for limit in LIMITS:
            run = self._run(source, "--time-limit", limit)
            row = [name_of(source), f"{limit} s", duration(run.seconds), gap([run], "gap")]
            if fitting := [effort for effort in fixed if fixed[effort].seconds <= limit]:
                best = min(fitting, key=lambda effort: fixed[effort].result["gap"])
                row += [str(best), gap([fixed[best]], "gap"), f"{run.result['gap'] / fixed[best].result['gap']:.2f}"]
            yield row

    def _folder(self) -> str:
        return tempfile.mkdtemp(dir=self._scratch)
