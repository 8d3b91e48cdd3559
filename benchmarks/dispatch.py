"""How near the simulator's policy comes to the exact schedule, and how long a large event takes."""

import json
import time
from typing import Any

import numpy as np
import pandas as pd

from planner import api

STUDY, _LINES = "ieee33-hurricane", 32  # the five ties after them are left sound


def random_damage(rng: np.random.Generator, repairs: int) -> pd.DataFrame:
    assets = [f"line:{line}" for line in rng.choice(_LINES, repairs, replace=False)]
    return pd.DataFrame({"asset": assets, "repair_h": rng.integers(1, 9, repairs)})


def policy(physics: str, events: int = 50, time_limit_s: float = 20.0, seed: int = 0) -> dict[str, Any]:
    """The exact optimum lies between the bound and the best schedule, so the policy is compared with both.

    Each event has 4 to 8 repairs, since with fewer the three crews have no order to choose.
    """
    rng, results, overrides = np.random.default_rng(seed), [], {"restoration.physics": physics}
    for _ in range(events):
        damage, hour = random_damage(rng, int(rng.integers(4, 9))), float(rng.integers(24))
        results.append(
            api.dispatch(STUDY, damage, time_limit_s=time_limit_s, start_hour=hour, overrides=overrides)
        )
    own, best, bound = np.array([(one.simulator_mwh, one.objective_mwh, one.bound_mwh) for one in results]).T
    found: dict[str, Any] = {"events": events, "proven": sum(one.stop == "gap reached" for one in results)}
    for name, least in (("best", best), ("bound", bound)):
        # A micro-MWh on both sides makes an event that loses nothing count as equal.
        excess = (own + 1e-6) / (least + 1e-6) - 1
        found[f"above_{name}"] = {
            "mean": float(excess.mean()),
            "median": float(np.median(excess)),
            "worst": float(excess.max()),
            "of_total": float(own.sum() / least.sum() - 1),
        }
    return found


def large_event(repairs: int = 20, seed: int = 0) -> dict[str, Any]:
    """The study as bundled: three crews, ties, two batteries and linear physics."""
    started = time.monotonic()
    result = api.dispatch(STUDY, random_damage(np.random.default_rng(seed), repairs), time_limit_s=60)
    keys = ("simulator_mwh", "objective_mwh", "bound_mwh", "gap", "stop")
    found = {"repairs": len(result.repairs), "elapsed_s": time.monotonic() - started}
    return found | {key: getattr(result, key) for key in keys}


def run(events: int = 50) -> dict[str, Any]:
    found = {physics: policy(physics, events) for physics in ("connectivity", "linear")}
    return found | {"large_event": large_event()}


if __name__ == "__main__":
    print(json.dumps(run(), indent=2))
