"""`init` and then `optimise` on networks in three formats, and the reading of a whole city."""

import resource
import tarfile
import tempfile
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

from benchmarks.studies import IEEE, SHARED, started, timed
from planner import api
from planner.network.formats.opendss.worker import stop_worker
from planner.network.reading import read_network
from planner.study.loading import load_study

GREENSBORO = SHARED / "data" / "opendss" / "greensboro.tar.xz"


def optimise_three_formats() -> None:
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


def read_greensboro() -> None:
    """The target for the whole is a minute and 2 GB. Each has a process, so that its peak is its own."""
    with tempfile.TemporaryDirectory() as folder, tarfile.open(GREENSBORO) as archive:
        archive.extractall(folder, filter="data")
        (Path(folder) / "study.toml").write_text('[hazard]\nkind = "hurricane"\n', encoding="utf-8")
        for part in ("greensboro/uhs19_1247", "greensboro/uhs10_1247", "greensboro"):
            with ProcessPoolExecutor(1, get_context("spawn")) as pool:
                print(pool.submit(_measure_reading, Path(folder), part).result(), flush=True)


def _measure_reading(folder: Path, part: str) -> str:
    """The engine has its own process. While it works, this one waits at the size that it had before."""
    study = load_study(folder, {"network.source": f"{part}/Master.dss"})
    before = resource.getrusage(resource.RUSAGE_SELF)
    grid, seconds = timed(lambda: read_network(study))
    stop_worker()
    own, engine = map(resource.getrusage, (resource.RUSAGE_SELF, resource.RUSAGE_CHILDREN))
    cpu_s = (
        own.ru_utime + own.ru_stime + engine.ru_utime + engine.ru_stime - before.ru_utime - before.ru_stime
    )
    peak_gb = max(own.ru_maxrss, before.ru_maxrss + engine.ru_maxrss) * 1024 / 1e9
    return (
        f"{part}: {len(grid.buses):,} buses, {grid.loads.p_mw.sum():.4f} MW, "
        f"{grid.loads.customers.sum():,.0f} customers, {len(grid.warnings)} warnings, "
        f"{seconds:.0f} s, {cpu_s:.0f} s of CPU, {peak_gb:.2f} GB"
    )


def run() -> None:
    optimise_three_formats()
    read_greensboro()


if __name__ == "__main__":
    run()
