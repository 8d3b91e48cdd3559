import json
import tomllib

import pandas as pd
import pytest

from planner import api
from planner.report.pages.check import save_check, verdict

BUSES = "name,kv,lon,lat\nYard,11,179.98,-17\nHill,11,180.02,-17.02\nBay,11,180.03,-17\nShed,0.4,180.03,-17\nHut,0.4,180.031,-17\n"  # noqa: E501
LINES = "name,from_bus,to_bus,length_km,overhead,closed,device\n"


def network(folder, trunk="", tie="", limit="", spur="Spur"):
    tables = {
        "buses": BUSES,
        "lines": f"{LINES}Trunk,Yard,Hill,5,yes,yes,{trunk}\n{spur},Hill,Bay,2.5,no,yes,\n"
        f"Service,Shed,Hut,0.125,no,yes,\n{tie}",
        "transformers": "from_bus,to_bus,rating_mva\nBay,Shed,1\n",
        "loads": "name,bus,p_mw\nMill,Hill,3\nHouse,Hut,0.5\n",
        "sources": f"bus,max_p_mw\nYard,{limit}\n",
    }
    folder.mkdir()
    for name, text in tables.items():
        (folder / f"{name}.csv").write_text(text)
    return folder


def started(tmp_path, **choices):
    return api.init(network(tmp_path / "net", **choices), tmp_path / "study")


@pytest.mark.parametrize(
    ("choices", "isolation", "ties"),
    [
        ({}, "element", False),
        ({"trunk": "recloser"}, "zone", False),
        ({"tie": "Tie,Yard,Bay,6,yes,no,switch\n"}, "element", True),
    ],
)
def test_zones_and_ties_are_on_where_the_network_has_the_devices(tmp_path, choices, isolation, ties):
    restoration = tomllib.loads(started(tmp_path, **choices).read_text())["restoration"]
    assert (restoration["isolation"], restoration["ties"]) == (isolation, ties)


@pytest.mark.parametrize(
    ("spur", "keys"), [("Spur", ["Trunk", "Spur", "Service"]), ("Trunk", ["line:0", "line:1", "Service"])]
)
def test_tables_are_keyed_by_the_names_that_are_unique(tmp_path, spur, keys):
    folder = started(tmp_path, spur=spur).parent
    assert sorted(pd.read_csv(folder / "assets.csv")["asset"]) == sorted(keys)
    assert set(pd.read_csv(folder / "options.csv")["asset"]) == {keys[0]}
    assert sorted(pd.read_csv(folder / "loads.csv")["load"]) == ["House", "Mill"]


def test_check_counts_overhead_line_and_customers_and_a_service_cable_cannot_fail(tmp_path):
    study = started(tmp_path)
    (study.parent / "loads.csv").write_text("load,customers\nMill,40\n")
    found = api.check(study)
    figures = [found.summary()[key] for key in ("line_km", "overhead_km", "customers", "unreachable_mw")]
    assert figures == [7.625, 5, 41, 0]
    assert (found.assets_at_risk, verdict(found)) == (2, "is valid")


@pytest.mark.parametrize(("limit_mw", "short_mw"), [(0, 3.5), (2, 1.5)])
def test_a_placeholder_limit_is_lifted_by_init_and_otherwise_warned_of(tmp_path, limit_mw, short_mw):
    study = started(tmp_path, limit=limit_mw)
    lifted = api.check(study)
    assert (lifted.unreachable_mw, lifted.warnings) == (0, ())
    (study.parent / "assets.csv").write_text("asset,poles\nTrunk,100\n")
    kept = api.check(study)
    assert kept.unreachable_mw == pytest.approx(short_mw)
    assert "valid" not in verdict(kept)
    assert "max_p_mw = unlimited" in kept.warnings[0]
    assert api.evaluate(study, scenarios=5).warnings[0] == kept.warnings[0]


def test_a_limit_above_the_load_is_kept(tmp_path):
    assert "max_p_mw" not in pd.read_csv(started(tmp_path, limit=4).parent / "assets.csv")


def test_a_users_own_check_page_is_kept_and_an_earlier_one_replaced(tmp_path):
    found = api.check(started(tmp_path))
    (tmp_path / "check.html").write_text("mine")
    save_check(found, tmp_path)
    save_check(found, tmp_path)
    assert sorted(path.name for path in tmp_path.glob("*.html")) == ["check.html", "check.kept-1.html"]
    assert (tmp_path / "check.kept-1.html").read_text() == "mine"


def test_the_map_file_wraps_longitudes_and_cuts_a_line_at_the_date_line(tmp_path):
    api.save(api.evaluate(started(tmp_path), scenarios=5), tmp_path / "out")
    features = json.loads((tmp_path / "out/results.geojson").read_text())["features"]
    shape = {each["properties"]["name"]: each["geometry"]["coordinates"] for each in features}
    assert shape["Hill"] == pytest.approx([-179.98, -17.02])
    ends = [degrees for part in shape["Trunk"] for point in part for degrees in point]
    assert ends == pytest.approx([179.98, -17, 180, -17.01, -180, -17.01, -179.98, -17.02])


def test_a_budget_that_buys_nothing_claims_nothing_about_other_repair_orders(tmp_path):
    few = {"restoration.repair_policy": "shortest-first", "sampling.optimise": 10, "sampling.report": 20}
    result = api.optimise(started(tmp_path), budget=1, overrides=few)
    assert result.in_sample.gap == 0
    assert any("only one plan" in note for note in result.notes)
    assert not any("It still holds" in note for note in result.notes)
