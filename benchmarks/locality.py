"""What batteries, ties and power flow add to a storm's cost, and how that cost grows with the territory."""

import sys
from pathlib import Path
from typing import Any

import numpy as np

from benchmarks.studies import IEEE, LINEAR, case_of, cpu_s, started, timed
from benchmarks.territories import ZONES_AND_TIES, batteries, territory
from planner import api

STORMS = 200


def ms_a_storm(study: Path, overrides: dict[str, Any], storms: int = STORMS) -> tuple[float, float]:
    """To draw one and to simulate it as built, on one core."""
    case = case_of(study, overrides)
    sample = case.source.sample("report", storms)
    case.simulator.losses(sample.batch(0, 1), case.as_built)
    scenarios, drawing_s = cpu_s(lambda: sample.batch(0, storms))
    rows = np.arange(storms)
    simulating_s = min(
        cpu_s(lambda: case.simulator.losses(scenarios, case.as_built, rows))[1] for _ in range(3)
    )
    return 1000 * drawing_s / storms, 1000 * simulating_s / storms


def features() -> None:
    folder, plain_ms = territory(20), 0.0
    for name, overrides in {
        "plain": {},
        "ties and zones": ZONES_AND_TIES,
        "one battery": batteries(folder, 1),
        "a battery on every feeder": batteries(folder, 20),
        "linear physics, ties and zones": ZONES_AND_TIES | LINEAR,
        "the same, shedding by sections": ZONES_AND_TIES | LINEAR | {"restoration.shedding": "sections"},
    }.items():
        ms = ms_a_storm(folder, overrides)[1]
        plain_ms = plain_ms or ms
        print(
            f"20 feeders, {name}: {ms:.2f} ms a storm, {ms / plain_ms:.1f} times the plain case", flush=True
        )


def size() -> None:
    small, large = (ms_a_storm(territory(feeders), {}, 100) for feeders in (20, 200))
    print(
        f"Drawing and simulating: {small[0]:.1f} + {small[1]:.1f} ms on 20 feeders, "
        f"{large[0]:.1f} + {large[1]:.1f} ms on 200, {sum(large) / sum(small):.1f} times"
    )


def real_networks() -> None:
    for name, network, storms, overrides in (
        ("IEEE 9500", IEEE / "ieee9500dss" / "ieee9500_base.dss", 2000, {}),
        ("case1354pegase", "pandapower:case1354pegase", 100, {"restoration.physics": "linear"}),
    ):
        study = started(network)
        api.evaluate(study, scenarios=2, overrides=overrides)
        _, seconds = timed(lambda: api.evaluate(study, scenarios=storms, overrides=overrides))  # noqa: B023
        print(f"{name}: {storms:,} storms read and evaluated in {seconds:.0f} s", flush=True)


if __name__ == "__main__":
    for part in sys.argv[1:] or ("features", "size", "real_networks"):
        globals()[part]()
