"""What results and reports say under each measure, and of devices, ties and generators.

S -L1- A -L2- B -L4- D        L1 and L3 have breakers, and L4 a switch. A tie could join D to C.
+-L3- C

One of two storms breaks L2 or L3 for 10 h, and the CVaR is the worse. Switching takes 1 h.

| Storm | As built | With a recloser on L2 |
| L2    | A and D: 30 MWh, 1,100 customer-hours | D: 20 MWh, 100 customer-hours |
| L3    | C: 50 MWh, 10 customer-hours          | the same |
"""

import json

import pandas as pd
import pytest

from planner import api
from planner.api.case import open_case
from planner.cli import main
from planner.evaluate.in_sample import bound_notes
from planner.report.figures.network_map import network_map
from planner.report.figures.territory_map import territory_map
from planner.report.page import Figure, Table
from planner.report.pages.registry import PAGES

FILES = {
    "net/buses.csv": "name,kv,x,y\nS,11,0,0\nA,11,1000,0\nB,11,2000,0\nD,11,3000,0\nC,11,2000,-1000\n",
    "net/lines.csv": (
        "name,from_bus,to_bus,length_km,r_ohm_per_km,x_ohm_per_km,device\nL1,S,A,1,0.1,0.1,breaker\n"
        "L2,B,A,1,0.1,0.1,\nL3,S,C,2.24,0.1,0.1,breaker\nL4,B,D,1,0.1,0.1,switch\n"
    ),
    "net/loads.csv": "name,bus,p_mw\na,A,1\nd,D,2\nc,C,5\n",
    "net/sources.csv": "bus\nS\n",
    "customers.csv": "load,customers,priority\na,100,1\nd,10,3\nc,1,1\n",
    "storms.csv": "scenario,asset,option,fails_at_h,repair_h\nwest,L2,,0,10\neast,L3,,0,10\n",
    "options.csv": "asset,option,cost\nL3,underground,60\n",
    "study.toml": """
        network = { source = "net", loads = "customers.csv" }
        hazard = { kind = "scenarios", file = "storms.csv" }
        restoration = { crews = 1, isolation = "zone", ties = true, switching_h = 1 }
        risk = { alpha = 0.5, measure = "customer-hours" }
        economics = { lost_load_per_mwh = 1000, cost_per_repair = 100 }
        [investment]
        budget = 60
        options = "options.csv"
        devices = [{ kind = "recloser", sites = ["L2"], cost = 60 }]
        ties = [{ name = "T1", from_bus = "D", to_bus = "C", length_km = 1.4, cost = 70 }]
        generators = [{ name = "diesel", sites = ["D"], power_mw = 2, fuel_h = 4, cost = 80 }]
    """,
}
RECLOSER, TIE, DIESEL, CABLE = ("L2", "recloser"), ("T1", "tie"), ("D", "diesel"), ("L3", "underground")
COST = {"risk.measure": "cost"}


def write(folder):
    (folder / "net").mkdir(parents=True)
    for name, text in FILES.items():
        (folder / name).write_text(text, encoding="utf-8")
    return folder


@pytest.fixture(scope="module")
def study(tmp_path_factory):
    return write(tmp_path_factory.mktemp("study"))


@pytest.fixture(scope="module")
def optimised(study):
    return api.optimise(study, workers=1)


def plan(*rows):
    return pd.DataFrame(rows, columns=["asset", "option"])


def page(result):
    return PAGES[type(result)](result)


def blocks(result, title, kind):
    [section] = [one for one in page(result).sections if one.title.startswith(title)]
    return [block for block in section.blocks if isinstance(block, kind)]


def test_risk_is_in_the_measure_and_energy_stays_beside_it(optimised):
    found = optimised.summary()
    assert (found["measure"], found["unit"]) == ("customer-hours", "customer-hours")
    assert found["risk"] == pytest.approx({"mean": 55, "var": 10, "cvar": 100})
    assert (found["as_built"]["risk"]["cvar"], found["ens_mwh"]["cvar"]) == pytest.approx((1100, 50))
    figures = [found["in_sample"][key] for key in ("mean", "cvar", "objective", "bound", "cvar_mwh")]
    assert figures == pytest.approx([55, 100, 100, 100, 50])
    built, [project] = found["comparison"][1], found["projects"]
    figures = [built[key] for key in ("cvar", "cvar_excess", "cvar_mwh", "cvar_excess_mwh")]
    assert figures == pytest.approx([1100, 1000, 50, 0])
    assert (project["cvar_returns"], project["mean_returns_mwh"]) == pytest.approx((1000, 5))
    steps = optimised.contributions.set_index("step")["saved"]
    assert steps.iloc[1:].to_dict() == pytest.approx(
        {"Dispatch": 0, "Devices and ties": 1000, "Storage": 0, "Hardening": 0}
    )
    assert optimised.history["objective"].iloc[-1] == pytest.approx(100)


def test_the_report_judges_the_plan_in_the_measure(optimised, tmp_path):
    api.save(optimised, tmp_path)
    result = api.load(tmp_path)
    assert "The plan includes 1 recloser." in page(result).answer[0]
    assert "falls from 1,100 to 100 customer-hours" in page(result).answer[1]
    measured, energy = blocks(result, "Risk before", Table)
    assert (measured.headings[2], measured.rows[2][2]) == ("As built (customer-hours)", "1,100")
    assert (energy.headings[2], energy.rows[2][2]) == ("As built (MWh)", "50.0")
    assert blocks(result, "The chance", Figure)[0].chart["data"][1]["x"] == [10, 1100]
    for title in ("What to build", "Rules of thumb", "What each", "Could a plan", "The chance"):
        text = repr(blocks(result, title, object))
        assert "customer-hours" in text and "MWh" not in text


def test_priority_counts_in_the_objective_alone(study):
    result = api.optimise(study, overrides={"risk.weight_by_priority": True}, workers=1)
    figures = result.in_sample.objective, result.in_sample.cvar, result.risk.cvar.value
    assert figures == pytest.approx((300, 100, 100))


def test_a_target_and_the_frontier_are_in_the_measure(study):
    result = api.sweep(study, [0, 60, 130], target="0.1k", workers=1)
    assert result.table["cvar"].tolist() == pytest.approx([1100, 100, 10])
    assert result.table["cvar_mwh"].tolist() == pytest.approx([50, 50, 50])
    assert result.table["gain_per_million"][1] == pytest.approx(1e9 / 60)
    target = result.summary()["target"]
    assert [target[key] for key in ("target", "target_mwh", "met", "cost")] == [100, None, True, 60]
    assert result.knee_budget == 60
    assert page(result).answer[0] == "The least spend found that meets 100 customer-hours is 60."
    assert "MWh" not in repr(blocks(result, "Risk against spend", object))
    with pytest.raises(api.InputError, match="Give target, in customer-hours"):
        api.sweep(study, target_mwh=40)


@pytest.mark.parametrize(
    ("overrides", "cvars", "best"),
    [({}, [100, 1100, 1100], "recloser"), (COST, [50_100, 30_100, 50_100], "cable")],
)
def test_plans_are_ranked_in_the_measure(study, overrides, cvars, best):
    plans = {"recloser": plan(RECLOSER), "cable": plan(CABLE)}
    result = api.compare(study, plans, overrides=overrides, workers=1)
    assert result.table["cvar"].tolist() == pytest.approx(cvars)
    assert page(result).answer[0].startswith(f"“{best}” loses least")
    assert f"CVaR ({result.summary()['unit']})" in blocks(result, "Ranks", Table)[0].headings


def test_varying_the_measure_reports_every_value_in_one(study):
    result = api.vary(study, "risk.measure", ["energy", "customer-hours"], workers=1)
    chosen = result.table[result.table["plan"] == "Re-optimised"]
    assert chosen["cvar"].tolist() == pytest.approx([1100, 100])
    assert chosen["cvar_mwh"].tolist() == pytest.approx([30, 50])
    assert [point.reoptimised.in_sample.unit for point in result.points] == ["MWh", "customer-hours"]
    assert "MWh" not in repr(page(result).sections[:2])


def test_dispatch_gives_its_loss_in_the_measure_and_names_a_generator(study):
    """The generator's 8 MWh leave D without 12, once the switch is open."""
    damage = pd.DataFrame({"asset": ["L2"], "repair_h": [10]})
    result = api.dispatch(study, damage, plan(RECLOSER, DIESEL), overrides=COST)
    assert (result.total_ens_mwh, result.summary()["loss"]) == pytest.approx((12, 12_100))
    assert set(result.batteries["kind"]) == {"backup generator"}
    assert "weighted MWh" in page(result).answer[2]
    assert api.dispatch(study, damage).loss == pytest.approx(1100)


def test_a_dark_bus_without_load_does_not_delay_all_load_being_back(study):
    result = api.dispatch(study, pd.DataFrame({"asset": ["L2"], "repair_h": [10]}), plan(RECLOSER, TIE))
    assert page(result).answer[0] == "Make 1 repair in 10.0 h; all load is back after 1.00 h."


def test_precision_and_convergence_are_of_the_measure():
    """With only repairs priced, the cost is 100 times their count."""
    prices = {"economics.lost_load_per_mwh": 0, "economics.cost_per_repair": 100, "risk.precision": 0.05}
    result = api.evaluate("ieee33-hurricane", overrides=COST | prices, workers=1)
    assert result.losses["loss"].to_numpy() == pytest.approx(100 * result.losses["repairs"].to_numpy())
    cvar, last = result.risk.cvar, result.convergence.iloc[-1]
    assert max(cvar.high - cvar.value, cvar.value - cvar.low) <= 0.05 * cvar.value
    assert (last["cvar"], last["cvar_mwh"]) == pytest.approx((cvar.value, result.ens_mwh.cvar.value))


def test_a_plan_of_equipment_is_described_and_reads_back(study, tmp_path):
    """Over 20 years without discounting, a recloser costs 20/25 of 60, and 2% of 60 a year.

    The tie outlasts the period, and still counts by the 70 that is paid for it.
    """
    basis = {"investment.basis": "life-cycle", "economics.life_years": 20, "economics.discount_rate": 0}
    result = api.evaluate(study, plan(RECLOSER, TIE, DIESEL), overrides=basis, workers=1)
    rows = result.investments.set_index("option")
    details = {"recloser": "at A", "tie": "from D to C", "diesel": "2 MW, with fuel for 4 h"}
    assert rows["detail"].to_dict() == details
    assert rows.loc["recloser", ["cost", "first_cost"]].tolist() == pytest.approx([72, 60])
    assert result.summary()["first_cost"] == 210
    assert result.feeders["cost"].sum() == pytest.approx(72 + 70 + 128)
    assert blocks(result, "What was", Table)[0].total[-2:] == ["270", "210"]
    api.save(result, tmp_path)
    again = api.evaluate(study, tmp_path / "plan.csv", overrides=basis, workers=1)
    pd.testing.assert_frame_equal(again.investments, result.investments)
    assert (again.notes, again.warnings) == (result.notes, result.warnings)


@pytest.mark.parametrize("draw", [network_map, territory_map])
def test_maps_show_what_is_bought_and_no_tie_that_is_not(study, optimised, draw):
    result = api.evaluate(study, plan(RECLOSER, TIE, DIESEL), workers=1)
    traces = {one["name"]: one for one in draw(result)["data"] if one.get("showlegend", True)}
    a, b, d, c = (result.network.buses.set_index("name")["x_km"][name] for name in "ABDC")
    assert traces["Recloser"]["x"] == pytest.approx([0.8 * a + 0.2 * b])
    assert traces["Backup generator"]["x"] == pytest.approx([d])
    assert traces["New tie"]["x"][:2] == pytest.approx([d, c])
    assert not {"Normally open", "Battery", "recloser", "tie", "diesel"} & set(traces)
    assert "tie:T1" not in json.dumps(draw(optimised.evaluation))
    assert optimised.as_built.network.branches["name"].tolist() == ["L1", "L2", "L3", "L4"]


def test_the_ac_check_follows_a_new_tie(study):
    result = api.optimise(study, budget=130, overrides={"risk.alpha": 0}, workers=1)
    assert sorted(result.investments["option"]) == ["recloser", "tie"]
    assert result.ac_check.states > 0 and result.ac_check.not_converged == 0


def test_the_notes_say_what_the_bound_takes_as_free(study):
    notes = " ".join(bound_notes(open_case(study, {"investment.budget": 200}, {})))
    assert "lowest hourly rate" not in notes


def test_the_terminal_names_the_unit_and_what_is_on_offer(study, tmp_path, capsys):
    for command in ("check", "evaluate", "optimise"):
        with pytest.raises(SystemExit):
            main([command, str(study), "--out", str(tmp_path / command)])
    out = capsys.readouterr().out
    assert "new tie (1)" in out and "4 lines" in out and "recloser, at A" in out
    assert out.count("Outage time of all customers, customer-hours per event") == 2
    assert "scores 100.0 customer-hours" in out
    assert "Tie on offer, not built" in (tmp_path / "check" / "check.html").read_text(encoding="utf-8")
