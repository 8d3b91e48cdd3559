"""Generated service territories, from the generator in the reference material."""

import csv
import math
import subprocess
import sys
from functools import cache
from pathlib import Path

from benchmarks.studies import SHARED, scratch_folder

ZONES_AND_TIES = {"restoration.ties": True, "restoration.isolation": "zone"}
_DEVICE_COSTS = {"recloser": 60_000, "remote switch": 35_000, "switch": 8_000, "fuse": 2_000}
_TIE_COST_PER_KM = 60_000


@cache
def territory(feeders: int, *style: str, seed: int = 1) -> Path:
    folder = scratch_folder()
    command = [sys.executable, SHARED / "tools" / "territory.py", folder, str(feeders), str(seed), *style]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return folder


def batteries(folder: Path, count: int) -> dict[str, str]:
    """The override that puts 0.5 MW and 4 MWh halfway along the trunks of so many feeders."""
    path = scratch_folder() / "batteries.csv"
    path.write_text(
        "bus,power_mw,energy_mwh\n" + "".join(f"{bus},0.5,4\n" for bus in _trunks(folder)[15::30][:count])
    )
    return {"network.batteries": str(path)}


def with_equipment(folder: Path) -> Path:
    """The study with four kinds of device, and a tie from the middle of each trunk to the next."""
    places = {row["name"]: (float(row["x"]), float(row["y"])) for row in _rows(folder, "buses")}
    middles, text = _trunks(folder)[14::30], (folder / "study.toml").read_text(encoding="utf-8")
    for kind, cost in _DEVICE_COSTS.items():
        text += f'\n[[investment.devices]]\nkind = "{kind}"\nsites = "auto"\ncost = {cost}\n'
    for feeder, one in enumerate(middles):
        other = middles[feeder // 4 * 4 + (feeder + 1) % 4]
        km = round(math.dist(places[one], places[other]) / 1000, 2)
        text += f'\n[[investment.ties]]\nname = "New {feeder}"\nfrom_bus = "{one}"\nto_bus = "{other}"\n'
        text += f"length_km = {km}\ncost = {km * _TIE_COST_PER_KM:.0f}\n"
    (folder / "equipment.toml").write_text(text, encoding="utf-8")
    return folder / "equipment.toml"


def _trunks(folder: Path) -> list[str]:
    """Thirty buses for each feeder, from its substation outwards."""
    lines = _rows(folder, "lines")
    return [row["to_bus"] for row in lines if row["rating_mva"] == "11" and row["closed"] == "yes"]


def _rows(folder: Path, table: str) -> list[dict[str, str]]:
    with (folder / "network" / f"{table}.csv").open() as file:
        return list(csv.DictReader(file))
