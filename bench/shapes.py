"""Instances that the benchmarks make for themselves."""

import csv
import json
import random
from pathlib import Path
from typing import Any

SHOP = Path(__file__).resolve().parent.parent / "examples" / "shop"
SHOP_STAGES = 200


def write(folder: Path, name: str, instance: dict[str, Any]) -> Path:
    path = folder / f"{name}.json"
    path.write_text(json.dumps(instance))
    return path


def shop(times: int, house_capacity: int | None = None) -> dict[str, Any]:
    """The example's shop, so many times as long. A house ad takes any type for little."""

    def rows(name: str) -> list[dict[str, str]]:
        return list(csv.DictReader((SHOP / name).read_text().splitlines()))

    visits = sum(int(row["count"]) for row in rows("traffic.csv"))
    types = [{"name": row["type"], "probability": int(row["count"]) / visits} for row in rows("traffic.csv")]
    ads = [{"name": row["ad"], "capacity": times * int(row["capacity"])} for row in rows("capacities.csv")]
    edges: list[dict[str, Any]] = [{**row, "weight": float(row["weight"])} for row in rows("bids.csv")]
    if house_capacity:
        ads.append({"name": "house", "capacity": house_capacity})
        edges += [{"type": kind["name"], "ad": "house", "weight": 0.2} for kind in types]
    return {"stages": times * SHOP_STAGES, "types": types, "ads": ads, "edges": edges}


def clinics(seed: int = 1) -> dict[str, Any]:
    """Patients of 90 kinds, each of which comes for some days of a month, and 36 clinics with a few slots.

    It is written out by stage, so that releases without periods read it.
    """
    draw, days, stages_a_day = random.Random(seed), 30, 5
    windows = [range(start := draw.randrange(-3, days), start + draw.randint(4, 10)) for _ in range(90)]
    sizes = [draw.lognormvariate(0, 0.7) for _ in windows]
    totals = [sum(size for size, window in zip(sizes, windows, strict=True) if day in window) for day in range(days)]
    day_of_stage = [stage // stages_a_day for stage in range(days * stages_a_day)]
    types = [
        {"name": f"p{kind}", "probability": [0.9 * size / totals[day] * (day in window) for day in day_of_stage]}
        for kind, (size, window) in enumerate(zip(sizes, windows, strict=True))
    ]
    ads = [{"name": f"c{ad}", "capacity": draw.randint(1, 4)} for ad in range(36)]
    edges = [
        {"type": kind["name"], "ad": ad["name"], "weight": round(draw.uniform(1, 4), 2)}
        for kind in types
        for ad in draw.sample(ads, draw.randint(2, 5))
    ]
    return {"stages": len(day_of_stage), "types": types, "ads": ads, "edges": edges}
