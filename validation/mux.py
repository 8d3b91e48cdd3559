"""Ordinary faults on a Brazilian utility's two feeders, beside its customers' recorded interruptions.

Mux Energia's filing to ANEEL for 2024 gives each customer's hours out (DIC) and interruptions (FIC) in each
month. Their sums over a feeder's customers, divided by the active ones, are its recorded SAIDI and SAIFI. Our
figures are of the study that `planner init` writes for the filing, with the defaults of `[reliability]` and
nothing fitted.

The two do not count the same things. We count only permanent faults of primary lines, in an average year. The
record is of one year and gives no causes, so it may also hold planned work, faults of transformers and
low-voltage lines, and losses of the supply to the substation.
"""

import tempfile
from functools import cache
from pathlib import Path

import numpy as np
import pandas as pd

from planner import api
from planner.case import read_case
from planner.network.formats.gis.files import read_features, stored_layers
from planner.study.loading import load_study

TITLE = "Mux Energia: ordinary faults against recorded interruptions"
FILING = Path(__file__).parents[2] / "shared" / "data" / "gis" / "mux_energia_2024.gdb.zip"
NEEDS = (FILING,)
_AS_FILED, _WITH_TIES = "As the node ids connect it", "With `ties_by_place`"


@cache
def tables() -> dict[str, pd.DataFrame]:
    return {layer.name: read_features(layer).attributes for layer in stored_layers(FILING)}


def recorded() -> pd.DataFrame:
    """By the feeder's name."""
    rows = pd.concat([tables()["UCBT_tab"], tables()["UCMT_tab"]])
    sums = pd.DataFrame(
        {
            "customers": rows["SIT_ATIV"] == "AT",
            "saifi": rows.filter(regex=r"^FIC_\d\d$").sum(axis=1),
            "saidi_h": rows.filter(regex=r"^DIC_\d\d$").sum(axis=1),
        }
    )
    sums = sums.groupby(rows["CTMT"].map(tables()["CTMT"].set_index("COD_ID")["NOME"]).to_numpy()).sum()
    return sums.assign(saifi=sums["saifi"] / sums["customers"], saidi_h=sums["saidi_h"] / sums["customers"])


def modelled(ties: bool) -> pd.DataFrame:
    """By the name of the feeder's source."""
    with tempfile.TemporaryDirectory() as folder:
        overrides = {"reliability": {}, "network.gis.ties_by_place": ties, "restoration.ties": ties}
        case = read_case(load_study(api.init(FILING, folder), overrides))
    table = case.reliability.of(case.as_built).by_feeder()
    names = np.array(case.grid.assets.name)[case.feeders.substation[table.index]]
    return table.set_axis([name.removesuffix("/bus") for name in names])


def text() -> str:
    real, ours = recorded(), {_AS_FILED: modelled(ties=False), _WITH_TIES: modelled(ties=True)}
    lines = ["| Feeder | Source of the figures | Customers | SAIFI | SAIDI, h | CAIDI, h |", "|---" * 6 + "|"]
    for feeder in real.index:
        for source, table in {"Recorded in 2024": real, **ours}.items():
            row = table.loc[feeder]
            figures = f"{row['customers']:,.0f} | {row['saifi']:.2f} | {row['saidi_h']:.2f}"
            lines.append(f"| {feeder} | {source} | {figures} | {row['saidi_h'] / row['saifi']:.2f} |")
    ratios = (ours[_AS_FILED] / real)[["saifi", "saidi_h"]].agg(["min", "max"])
    saifi, saidi = (f"{ratios[name]['min']:.1f} to {ratios[name]['max']:.1f}" for name in ratios)
    verdict = (
        f"**Our SAIFI is {saifi} times the recorded one, and our SAIDI {saidi} times.** The default fault "
        "rate and repair time are assumptions, so put your own under `[reliability]` before you value "
        "ordinary faults."
    )
    return "\n".join([*lines, "", verdict])
