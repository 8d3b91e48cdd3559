"""Generated service territories, from the generator in the reference material."""

import csv
import subprocess
import sys
from functools import cache
from pathlib import Path

from benchmarks.studies import SHARED, scratch_folder

ZONES_AND_TIES = {"restoration.ties": True, "restoration.isolation": "zone"}


@cache
def territory(feeders: int) -> Path:
    folder = scratch_folder()
    command = [sys.executable, SHARED / "tools" / "territory.py", folder, str(feeders), "1"]
    subprocess.run(command, check=True, stdout=subprocess.DEVNULL)
    return folder


def batteries(folder: Path, count: int) -> dict[str, str]:
    """The override that puts 0.5 MW and 4 MWh halfway along the trunks of so many feeders."""
    with (folder / "network" / "lines.csv").open() as file:
        trunk = [
            row["to_bus"]
            for row in csv.DictReader(file)
            if row["rating_mva"] == "11" and row["closed"] == "yes"
        ]
    path = scratch_folder() / "batteries.csv"
    path.write_text("bus,power_mw,energy_mwh\n" + "".join(f"{bus},0.5,4\n" for bus in trunk[15::30][:count]))
    return {"network.batteries": str(path)}
