"""Whole optimisations of public feeders, from the study that `planner init` writes."""

from benchmarks.memory import peak_gb
from benchmarks.studies import IEEE, LINEAR, started, timed
from planner import api


def _say(name: str, result: api.Optimisation, seconds: float) -> None:
    plans = "; ".join(f"{row['plan']} {row['cvar_mwh']:.1f}" for row in result.comparison.to_dict("records"))
    print(
        f"{name}: {seconds:.0f} s, {peak_gb():.1f} GB, gap {result.in_sample.gap:.1%} ({result.stop}). "
        f"CVaR in MWh on {result.evaluation.scenarios:,} fresh storms: {plans}",
        flush=True,
    )


def ieee_123() -> None:
    study = started(IEEE / "123Bus" / "IEEE123Master.dss")
    _say("IEEE 123, ties, linear", *timed(lambda: api.optimise(study, time_limit_s=180, overrides=LINEAR)))


def ieee_8500() -> None:
    study = started(IEEE / "8500-Node" / "Master.dss")
    _say("IEEE 8500-node", *timed(lambda: api.optimise(study, time_limit_s=600)))


def sweep() -> None:
    result, one_s = timed(lambda: api.optimise("ieee33-hurricane"))
    _say("ieee33-hurricane", result, one_s)
    budgets = [125e3, 250e3, 500e3, 750e3, 1e6, 1.5e6, 2e6, 3e6]
    _, eight_s = timed(lambda: api.sweep("ieee33-hurricane", budgets, time_limit_s=3000))
    print(f"Eight budgets: {eight_s:.0f} s, {eight_s / one_s:.1f} times one optimisation")


def run() -> None:
    sweep()
    ieee_123()
    ieee_8500()


if __name__ == "__main__":
    run()
