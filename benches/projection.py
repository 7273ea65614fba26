"""Projects the efficiency of a step on many ranks, from what real runs count.

Counts hold on any machine, so the runs may share their cores. Only the one on one rank is timed.
"""

import math
import os
from pathlib import Path

from harness import Page, read, run, timing

Counts = dict[str, float]

# The meshes have 168 cells a rank and the same shape; the last is that of the case itself.
MESHES = {4: (48, 7), 16: (96, 14), 64: (192, 28)}
ALONE = (21, 4)
LARGER = (512, 4096)
# The network: seconds for an exchange and for each message in it, and one rank's bytes a second.
LATENCY, OVERHEAD, BANDWIDTH = 5e-6, 1e-6, 1e9
# The bytes a second of a sweep: half of what one core reads from memory here.
SWEEP = 4e9
STEPS = 2


def count(folder: Path, mesh: tuple[int, int], ranks: int) -> Counts:
    """What the busiest rank counts in a step of `lock_exchange_3d_large` on this mesh."""
    settings = [
        f"mesh.cells={list(mesh)}",
        "stepping.adaptive=false",
        f"time={{step=1e-4, end={STEPS * 1e-4}}}",
        "output.fields_every=inf",
    ]
    os.environ["TURBIDITY_COUNTS"] = "1"
    run("lock_exchange_3d_large", folder, *settings, ranks=ranks, flags=["--overwrite"])
    return {name: float(column[0]) for name, column in read(folder / "step_counts.csv").items()}


def extrapolate(counts: dict[int, Counts], ranks: int) -> Counts:
    """Each count grows on with the power of the ranks that it shows from the last run but one."""
    low, high = sorted(counts)[-2:]
    power = math.log(ranks / high) / math.log(high / low)
    return {
        name: value * max(1.0, value / counts[low][name]) ** power
        for name, value in counts[high].items()
    }


def losses(alone: Counts, step: float, counts: Counts, ranks: int) -> list[float]:
    """The seconds that a step loses to uneven work, to the tree of ranks and to the network."""
    uneven = step * (counts["cells"] / alone["cells"] - 1)
    uneven += max(0.0, counts["leaf_bytes"] - alone["leaf_bytes"]) / SWEEP
    waits = counts["exchanges"] + 2 * math.log2(ranks) * counts["reductions"]
    network = LATENCY * waits + OVERHEAD * counts["messages"] + counts["bytes"] / BANDWIDTH
    return [uneven, counts["tree_bytes"] / SWEEP, network]


def projection(page: Page, work: Path) -> None:
    alone = count(work, ALONE, 1)
    step = timing(work)["step"]["ms_per_step"] / 1e3
    counted = {ranks: count(work, mesh, ranks) for ranks, mesh in MESHES.items()}
    rows = []
    for ranks, counts in (counted | {more: extrapolate(counted, more) for more in LARGER}).items():
        lost = losses(alone, step, counts, ranks)
        least = 0.8 if ranks == max(MESHES) else 0
        rows.append(
            [
                f"{ranks:,}" + ("" if ranks in counted else ", extrapolated"),
                f"{counts['cells']:.0f}",
                f"{counts['messages']:,.0f}",
                *(f"{counts[name] / 1e6:,.0f}" for name in ("bytes", "tree_bytes")),
                " / ".join(f"{1e3 * seconds:,.0f}" for seconds in (step, *lost)),
                page.judge(step / (step + sum(lost)), least, 1, ".0%"),
            ]
        )
    header = ["ranks", "cells", "messages", "MB sent and received", "MB swept in the tree"]
    parts = "ms: work / uneven work / tree / network"
    page.table("projection", [*header, parts, "efficiency"], rows)
