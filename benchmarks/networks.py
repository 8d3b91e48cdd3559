"""`init` and then `optimise`, as they stand, on networks in three formats."""

from pathlib import Path

from benchmarks.studies import IEEE, SHARED, started, timed
from planner import api


def run() -> None:
    for network in (
        IEEE / "123Bus" / "IEEE123Master.dss",
        SHARED / "data" / "matpower" / "case69.m",
        Path("pandapower:mv_oberrhein"),
    ):
        result, seconds = timed(lambda: api.optimise(started(network), time_limit_s=40))  # noqa: B023
        before, after = result.as_built.ens_mwh.cvar.value, result.ens_mwh.cvar.value
        print(
            f"{network.name}: CVaR {before:.1f} to {after:.1f} MWh, gap "
            f"{result.in_sample.gap:.1%}, {seconds:.0f} s",
            flush=True,
        )


if __name__ == "__main__":
    run()
