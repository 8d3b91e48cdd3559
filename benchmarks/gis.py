"""The reading of GIS layers. The target is `check` on 100,000 lines in a minute, and time in proportion."""

import resource
import tempfile
import time
from concurrent.futures import ProcessPoolExecutor
from multiprocessing import get_context
from pathlib import Path

import numpy as np
import pyogrio
import shapely

from planner import api
from planner.network.reading import read_network
from planner.report.pages.check import save_check
from planner.study.loading import load_study

FEET, ORIGIN_FT, BLOCK_FT = "EPSG:2236", np.array([700_000.0, 900_000.0]), 200.0
DRIVERS = {".gpkg": "GPKG", ".gdb": "OpenFileGDB"}
SPANS = 50  # of a main, each with a tap


def write_city(folder: Path, line_features: int, suffix: str, joined_by: str) -> None:
    """Feeders of bent spans and taps, with jittered ends. Each tap has a fuse, two loads and two poles.

    They are `joined_by` geometry alone, by that and their feeder's name, or by node ids.
    """
    random, count = np.random.default_rng(0), line_features // 2
    feeder, span = np.divmod(np.arange(count), SPANS)
    starts = ORIGIN_FT + BLOCK_FT * np.column_stack([span + (SPANS + 2) * (feeder % 10), 2 * (feeder // 10)])

    def at(*offsets_ft: tuple[float, float]) -> np.ndarray:
        return starts[:, None] + np.array(offsets_ft)

    def texts(pattern: str, numbers: np.ndarray) -> np.ndarray:
        return np.array([pattern.format(number) for number in numbers.tolist()], object)

    mains, taps = at((0, 0), (50, 6), (100, 0), (200, 0)), at((150, 0), (150, 90), (160, 180), (150, 280))
    lines = np.concatenate([mains, taps])
    lines[:, [0, -1]] += random.uniform(-0.7, 0.7, (len(lines), 2, 2))
    layers = {
        "lines": (lines, {"name": np.array([f"L{n}" for n in range(len(lines))], object), "kv": 12.47}),
        "sources": (starts[span == 0], {"kv": 12.47}),
        "loads": (at((190, 100), (190, 260)), {"p_kw": 5.0, "customers": 2.0}),
        "devices": (at((150, 15)), {"kind": np.full(count, "fuse", object)}),
        "poles": (at((151, 140), (150, 280)), {"pole_class": 3.0, "age_years": 30.0}),
    }
    if joined_by == "shared names":
        layers["lines"][1]["name"] = texts("F{}", np.tile(feeder, 2))
        layers["loads"][1]["line"] = texts("F{}", np.repeat(feeder, 2))
    elif joined_by == "node ids":
        pole, each = np.arange(count) + feeder, np.arange(count)
        ends, fused, tips = texts("p{}", pole + 1), texts("f{}", each), texts("t{}", each)
        taps += (50, 0)
        layers["lines"][0][count:] = taps
        layers["lines"][1].update(
            from_node=np.append(texts("p{}", pole), fused), to_node=np.append(ends, tips)
        )
        layers["devices"] = (taps[:, 0], layers["devices"][1] | {"from_node": ends, "to_node": fused})
        layers["poles"] = (layers["poles"][0] + (50, 0), layers["poles"][1])
        layers["sources"][1]["node"] = texts("p{}", pole[span == 0])
        layers["loads"][1]["node"] = np.repeat(tips, 2)
    for name, (xy, columns) in layers.items():
        shapes = shapely.linestrings(xy) if name == "lines" else shapely.points(xy.reshape(-1, 2))
        pyogrio.raw.write(
            folder / (f"city{suffix}" if suffix in DRIVERS else name + suffix),
            shapely.to_wkb(shapes),
            [np.broadcast_to(values, len(shapes)).copy() for values in columns.values()],
            list(columns),
            layer=name,
            geometry_type=shapes[0].geom_type,
            crs=FEET,
            driver=DRIVERS.get(suffix),
        )
    (folder / "study.toml").write_text('[network]\nsource = "."\n[hazard]\nkind = "hurricane"\n', "utf-8")


def measure(folder: Path) -> str:
    """Processor times of reading alone, and then of the whole of `check` with its page."""
    started = time.process_time()
    grid = read_network(load_study(folder))
    read_s, buses = time.process_time() - started, len(grid.buses)
    del grid
    found = api.check(folder)
    save_check(found, folder / "check")
    check_s = time.process_time() - started - read_s
    kinds = {kind for kind, count in found.gis.counts().items() if count}
    if not kinds <= {"snaps", "splits"} or found.unreachable_mw:
        raise SystemExit(f"The city came back with {found.unreachable_mw} MW cut off and {sorted(kinds)}.")
    peak_gb = resource.getrusage(resource.RUSAGE_SELF).ru_maxrss / 1e6
    return f"{buses:,} buses, read in {read_s:.1f} s, checked in {check_s:.1f} s, {peak_gb:.2f} GB"


def main() -> None:
    cases = [
        (".gpkg", how, size) for how in ("geometry", "shared names", "node ids") for size in (10_000, 100_000)
    ]
    cases += [(".gdb", "node ids", 100_000), (".shp", "geometry", 100_000), (".geojson", "geometry", 100_000)]
    for suffix, joined_by, size in cases:
        with tempfile.TemporaryDirectory() as folder, ProcessPoolExecutor(1, get_context("spawn")) as pool:
            write_city(Path(folder), size, suffix, joined_by)
            figures = pool.submit(measure, Path(folder)).result()
            print(f"{size:,} lines as {suffix}, by {joined_by}: {figures}", flush=True)


if __name__ == "__main__":
    main()
