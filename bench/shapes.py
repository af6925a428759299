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


def hotel(times: int = 1) -> dict[str, Any]:
    """14 nights of 40 rooms, and stays of up to four nights at two rates. The dearer one books late."""
    nights, rooms, periods = 14, 40 * times, [120 * times] * 3
    stays = [(first, length) for first in range(nights) for length in range(1, 5) if first + length <= nights]
    rates = {"saver": (80, [0.7, 0.5, 0.2]), "flex": (140, [0.2, 0.4, 0.7])}
    sizes = {(first, length): (1.5 if first % 7 in (4, 5) else 1) / length**0.5 for first, length in stays}
    types, edges = [], []
    for (first, length), size in sizes.items():
        for rate, (price, shares) in rates.items():
            name = f"{rate} {first}+{length}"
            types.append({"name": name, "probability": [share * size / sum(sizes.values()) for share in shares]})
            uses = {f"night {night}": 1 for night in range(first, first + length)}
            edges.append({"type": name, "uses": uses, "weight": round(price * length**0.9)})
    ads = [{"name": f"night {night}", "capacity": rooms} for night in range(nights)]
    return {"format": 2, "periods": periods, "types": types, "ads": ads, "edges": edges}


def clicks(times: int = 1, seed: int = 1) -> dict[str, Any]:
    """100 ads that pay for 1 to 4 clicks, at rates of 1 to 10%, on 60 keywords over 5,000 stages."""
    draw = random.Random(seed)
    sizes = [1 / (3 + rank) for rank in range(60)]
    types = [{"name": f"k{kind}", "probability": size / sum(sizes)} for kind, size in enumerate(sizes)]
    ads = [{"name": f"a{ad}", "capacity": times * draw.randint(1, 4)} for ad in range(100)]
    edges = [
        {
            "type": kind["name"],
            "ad": ad["name"],
            "weight": round(draw.uniform(0.5, 2), 2),
            "chance": round(draw.uniform(0.01, 0.1), 3),
        }
        for ad in ads
        for kind in draw.sample(types, 4)
    ]
    return {"format": 2, "periods": [5000 * times], "types": types, "ads": ads, "edges": edges}
