"""A network of many inventory rows, over 20 years."""

import random
import tempfile
from pathlib import Path

from tests.benchmarks.harness import PAVEDSL, ROOT, Figure, ratio


def command(folder, rows):
    draw, place = random.Random(0), Path(folder, str(rows))
    place.mkdir()
    kinds = ("interstate", "us_state", "farm_to_market")
    lines = (
        f"{draw.choice(kinds)},{draw.uniform(0, 40):.1f},{draw.uniform(0, 4):.2f}"
        for _ in range(rows)
    )
    (place / "made_up_inventory.csv").write_text("\n".join(["class,age,lane_miles", *lines]))
    (place / "network.pave").write_text((ROOT / "specs" / "network.pave").read_text())
    return [
        *PAVEDSL,
        "solve",
        place / "network.pave",
        "--design",
        "proposed",
        "--set",
        "analysis_period = 20 yr",
    ]


def measure():
    with tempfile.TemporaryDirectory() as folder:
        usual, larger = command(folder, 100_000), command(folder, 1_000_000)
        times, memory = ratio(usual, cache=folder, repeats=3)
        yield Figure("100,000 inventory rows", times, "x import jax", at_most=3)
        yield Figure("100,000 inventory rows, peak memory", memory, "MB", at_most=1000)
        times, memory = ratio(larger, usual, repeats=1)
        yield Figure("ten times the rows", times, "x the time", at_most=11)
        yield Figure("ten times the rows, peak memory", memory, "MB", at_most=1000)
