import hashlib
import math

import pandas as pd
import pytest
from openpyxl import load_workbook

from planner import api, cli
from planner.filing.assumptions import DEFAULT
from tests import filed_study
from tests.filed_study import EQUIPMENT, PRICES, poles_on

NAMES = ("007", "1E5", "3-4", "=SUM(A1)", "MAR1")
SAMPLED = {"hazard": {"kind": "hurricane"}, "sampling": {"report": 200, "select": 100, "optimise": 50}}


@pytest.fixture
def study(tmp_path):
    return filed_study.write(tmp_path / "study")


def by_name(result):
    return result.projects.set_index("name")


def test_each_figure_of_a_project_by_hand(study):
    """Poles on 1E5 spare 23 customers and 2 MW six hours in one storm of four, but no repair."""
    upkeep = {"economics.life_years_by_option.poles": 5, "economics.upkeep_share_by_option.poles": 0.02}
    result = api.filing(study, poles_on("1E5", "MAR1"), overrides=PRICES | upkeep, workers=1)
    row = by_name(result).loc["1E5"]
    assert row[["feeder", "substation", "type", "option"]].tolist() == ["007", "0042", "hardening", "poles"]
    expected = {
        "length_km": 2,
        "poles": 40,
        "first_cost": 500,
        "life_years": 5,
        "upkeep_per_year": 10,
        "present_cost": 2 * 500 + 10 * 10,
        "customers_served": 23,
        "storm_minutes_per_event": 23 * 6 * 60 / 4,
        "storm_minutes_per_year": 23 * 6 * 60 / 2,
        "storm_benefit_per_year": 2 * 3 * 100,
        "benefit_cost_ratio": 10 * 600 / 1100,
    }
    assert row[list(expected)].to_dict() == pytest.approx(expected)
    assert by_name(result).loc["MAR1", "storm_benefit_per_year"] == pytest.approx(2 * (500 + 40) / 4)
    assert result.summary()["totals"]["benefit_cost_ratio"]["value"] == pytest.approx(10 * 870 / 1540)


def test_ordinary_faults_are_counted_apart_and_add_to_the_ratio(study):
    """Halving 0.1 faults a km on 3 km and on 2 km spares 0.15 and 0.1 repairs a year, of 4 h each."""
    rates = {"reliability": {"fault_factor_by_option": {"poles": 0.5}}}
    result = api.filing(study, poles_on("1E5", "MAR1"), overrides=PRICES | rates, workers=1)
    rows = by_name(result).loc[["MAR1", "1E5"]]
    assert rows["ordinary_minutes_per_year"].tolist() == pytest.approx([0.15 * 240 * 50, 0.1 * 240 * 23])
    assert rows["ordinary_benefit_per_year"].tolist() == pytest.approx([0.15 * 440, 0.1 * 840])
    assert rows["benefit_cost_ratio"].tolist() == pytest.approx(
        [10 * (270 + 66) / 200, 10 * (600 + 84) / 500]
    )
    assert result.summary()["totals"]["ordinary_benefit_per_year"]["value"] == pytest.approx(66 + 84)


def test_a_tie_and_its_switch_are_each_worth_what_both_are(study):
    (study / "storms.csv").write_text("scenario,asset,option,repair_h\na,1E5,,10\n")
    store = {
        "investment.generators": [{"name": "G", "sites": ["E"], "power_mw": 0.5, "fuel_h": 8, "cost": 5}]
    }
    plan = pd.DataFrame({"asset": ["3-4", "T1", "E"], "option": ["switch", "tie", "G"]})
    result = api.filing(study, plan, overrides=EQUIPMENT | store, workers=1)
    rows = by_name(result).loc[["3-4", "T1", "E"]]
    assert rows["storm_minutes_per_event"].tolist() == pytest.approx([3 * 9 * 60, 3 * 9 * 60, 0])
    assert result.summary()["totals"]["storm_minutes_per_event"]["value"] == pytest.approx(3 * 9 * 60)
    assert rows["customers_served"].tolist() == [3, 573, 50]
    assert rows["type"].tolist() == ["device", "tie", "backup generator"]
    quantities = rows[["length_km", "devices", "power_mw", "energy_mwh"]].fillna(-1).to_numpy().tolist()
    assert quantities == [[-1, 1, -1, -1], [1.5, 2, -1, -1], [-1, -1, 0.5, 4]]


def test_a_zones_lines_are_one_project_whose_customers_count_once(study):
    result = api.filing(study, poles_on(*NAMES), overrides={"investment.group_by": "zone"}, workers=1)
    rows = result.projects[["assets", "length_km", "first_cost", "customers_served"]]
    assert rows.to_numpy().tolist() == [[4, 4.5, 1800, 523], [1, 3, 200, 50]]
    assert len(result.assets) == 5


def test_a_line_on_a_loop_has_no_customers_of_its_own(study):
    lines = study / "net" / "lines.csv"
    lines.write_text(lines.read_text() + "ring,B,E,1,\n")
    rows = by_name(api.filing(study, poles_on("1E5", "3-4"), workers=1))
    assert math.isnan(rows.loc["1E5", "customers_served"]) and "another path" in rows.loc["1E5", "remarks"]
    assert rows.loc["3-4", "customers_served"] == 3


def test_names_stay_text_and_unknown_cells_stay_empty_with_their_reason(study, tmp_path):
    api.save(api.filing(study, poles_on(*NAMES), workers=1), tmp_path / "out")
    book = load_workbook(tmp_path / "out" / "filing.xlsx")
    for title in ("Projects", "Assets"):
        columns = {head.value: cells for head, *cells in book[title].columns}
        assert sorted(cell.value for cell in columns["Name"]) == sorted(NAMES)
        assert {cell.value for cell in columns["Substation"]} == {"0042"}
        assert {(cell.data_type, cell.number_format) for cell in columns["Name"]} == {("s", "@")}
    assert all(sheet.freeze_panes for sheet in book)
    assert not any(cell.data_type == "f" for sheet in book for row in sheet for cell in row)
    row = {head.value: cells[1].value for head, *cells in book["Projects"].columns}
    empty = ("Year", "Benefit-cost ratio", "Firmness", "Customer minutes avoided: storms, a year")
    assert [row[heading] for heading in empty] == [None] * 4
    reasons = ("no programme", "no prices", "Firmness:", "events_per_year", "[reliability]")
    assert all(reason in row["Remarks, and why cells are empty"] for reason in reasons)


def test_every_assumption_names_its_source(study):
    given = {"hazard.kind": "hurricane", "hazard.median_gust_mph": 90, "sampling.report": 40}
    given |= {"fragility.trees": "uk-tower", "options.poles.repair_factor": 2}
    text = (study / "study.toml").read_text().replace('file = "storms.csv"', "")
    (study / "study.toml").write_text(text)
    result = api.filing(study, poles_on("1E5"), overrides=given, seed=4, workers=1)
    rows = result.assumptions.drop_duplicates("item").set_index("item")
    sources = {
        "restoration.crews": "Study file",
        "restoration.switching_h": DEFAULT,
        "hazard.median_gust_m_s": "Override",
        "seed": "Override",
        "options.poles.repair_factor": "Override",
        "options.poles.pole_class": DEFAULT,
        "fragility.poles.5.median": "Default: Chan 2020, Table 3.3",
        "poles": "Chan 2020, Table 3.3",
        "Upkeep of 'poles'": DEFAULT,
    }
    assert rows.loc[list(sources), "source"].to_dict() == sources
    assert "Panteli" in rows.loc["trees", "source"] and "cable" not in rows.index
    assert rows.loc["hazard.median_gust_m_s", ["value", "unit"]].tolist() == [pytest.approx(40.2336), "m/s"]
    assert (
        rows.loc["net/lines.csv", "value"]
        == hashlib.sha256((study / "net/lines.csv").read_bytes()).hexdigest()
    )
    assert set(result.notes) <= set(result.assumptions["meaning"])

    def keys(value, key):
        inner = value.items() if isinstance(value, dict) else ()
        return [one for name, each in inner for one in keys(each, f"{key}.{name}")] or [key[1:]]

    assert set(keys(result.provenance.settings, "")) <= set(rows.index)


def test_a_saved_run_gives_its_years_firmness_and_totals(study, tmp_path, capsys):
    run = api.programme(study, [300, 600], overrides=SAMPLED | PRICES, time_limit_s=200, workers=1)
    out = api.save(run, tmp_path / "run").parent
    assert run.projects["firmness"].between(0, 1).all()
    again = api.filing(study, out, overrides=SAMPLED | PRICES, workers=1)
    pd.testing.assert_frame_equal(again.projects, run.projects)
    ratio = again.summary()["totals"]["benefit_cost_ratio"]["value"]
    assert ratio == pytest.approx(run.evaluation.economics.benefit_cost_ratio.value)
    assert not any("differs" in warning for warning in again.warnings)

    changed = api.filing(study, run, overrides=SAMPLED | PRICES | {"restoration.crews": 2}, workers=1)
    assert "differs from that of the saved run: restoration.crews" in changed.warnings[0]
    assert changed.projects["year"].tolist() == run.projects["year"].tolist() and changed.years.empty
    with pytest.raises(SystemExit, match="2"):
        cli.main(["filing", str(study), "--plan", str(out), "--out", str(out)])
    assert "would replace the run" in capsys.readouterr().err


def test_without_an_event_rate_the_ratio_is_that_of_ordinary_faults_as_in_the_appraisal(study):
    given = {key: value for key, value in PRICES.items() if key != "economics.events_per_year"}
    given["reliability"] = {"fault_factor_by_option": {"poles": 0.5}}
    run = api.optimise(study, budget=200, overrides=given, workers=1)
    result = api.filing(study, run, overrides=given, workers=1)
    total, [row] = result.summary()["totals"]["benefit_cost_ratio"], result.summary()["projects"]
    ratios = total["value"], row["benefit_cost_ratio"], run.economics.benefit_cost_ratio.value
    assert ratios == pytest.approx([10 * 66 / 200] * 3)
    assert (total["low"], row["storm_ratio"]) == (None, None) and "ordinary faults alone" in result.method[-1]
