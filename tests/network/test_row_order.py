import pandas as pd
import pytest

from planner import api
from planner.network.row_order import draw_ids

BUSES = pd.DataFrame({"name": [f"N{bus}" for bus in range(12)], "kv": 10})
ENDS = {"from_bus": [f"N{bus // 2}" for bus in range(11)], "to_bus": BUSES["name"][1:].tolist()}
TABLES = {
    "buses": BUSES,
    "lines": pd.DataFrame(
        {"name": [f"L{n}" for n in range(1, 12)], **ENDS, "length_km": [1, 2, 1] * 3 + [1, 1]}
    ),
    "loads": pd.DataFrame({"bus": ENDS["to_bus"], "p_mw": [0.1, 0.3] * 5 + [0.7]}),
    "sources": pd.DataFrame(
        {"bus": ["N0", "N5", "N9"], "kind": ["grid", "pv", "pv"], "max_p_mw": [9, 0.2, 0.1]}
    ),
}
STORAGE = pd.DataFrame({"bus": ["N4", "N8"], "power_mw": [0.2, 0.5], "energy_mwh": [1, 2]})
STUDY = """
network = { source = "net", batteries = "storage.csv" }
hazard = { kind = "hurricane", median_gust_m_s = 45 }
"""


@pytest.fixture
def losses(tmp_path):
    def losses(rows, tables=TABLES, overrides=None):
        (tmp_path / "net").mkdir(exist_ok=True)
        (tmp_path / "study.toml").write_text(STUDY)
        for name, table in tables.items():
            rows(table).to_csv(tmp_path / "net" / f"{name}.csv", index=False)
        rows(STORAGE).to_csv(tmp_path / "storage.csv", index=False)
        result = api.evaluate(tmp_path, scenarios=60, workers=1, overrides=overrides)
        return result.ens_mwh.mean.value, result.ens_mwh.cvar.value

    return losses


@pytest.mark.parametrize("tables", [TABLES, TABLES | {"lines": TABLES["lines"].drop(columns="name")}])
def test_any_order_of_rows_gives_the_digits_of_rows_in_order(losses, tables):
    as_written = {"network.row_order": "as written"}
    expected = losses(lambda table: table, tables, as_written)
    assert losses(lambda table: table[::-1], tables) == expected
    assert losses(lambda table: table.sample(frac=1, random_state=1), tables) == expected
    assert losses(lambda table: table[::-1], tables, as_written) != expected


def test_ids_still_count_rows(losses, tmp_path):
    (tmp_path / "id.csv").write_text("asset,length_km\nline:0,30")
    (tmp_path / "name.csv").write_text("asset,length_km\nL11,30")
    by_id = losses(lambda table: table[::-1], overrides={"network.assets": "id.csv"})
    assert by_id == losses(lambda table: table, overrides={"network.assets": "name.csv"})


def test_ids_that_are_in_order_name_their_own_draws():
    ids = ["line:2", "line:10", "trafo:0", "bus:7"]
    assert draw_ids(ids) == draw_ids(["line:10", "line:2", "trafo:0", "bus:7"]) == ids
