import math

import numpy as np
import pandas as pd
import pytest

from planner import api
from planner.api.case import open_case
from planner.economics.measures import MEASURES
from planner.evidence import project_values
from planner.evidence.project_values import NO_TIME, ProjectDrops, risk_if_dropped
from planner.execution.progress import silent
from planner.execution.time_limit import Clock
from planner.execution.workers import Threads
from planner.indices import risk
from planner.investment.plans import read_plan
from tests.filed_study import PRICES, poles_on

NEVER = Clock(math.inf)


@pytest.fixture
def feeders(tmp_path):
    """Eight feeders of eight lines share four crews, and every other line gets new poles."""
    rng, ends = np.random.default_rng(0), [(f, n) for f in range(8) for n in range(8)]
    upstream = [f"b{f}_{rng.integers(max(n - 3, 0), n)}" if n else "S" for f, n in ends]
    buses = [f"b{f}_{n}" for f, n in ends]
    tables = {
        "buses": {"name": ["S", *buses], "kv": 11},
        "lines": {"from_bus": upstream, "to_bus": buses, "length_km": rng.uniform(0.3, 1.5, 64)},
        "loads": {"bus": buses, "p_mw": (mw := rng.uniform(0.05, 0.3, 64)), "customers": (400 * mw).round()},
        "sources": {"bus": ["S"]},
    }
    for name, table in tables.items():
        pd.DataFrame(table).to_csv(tmp_path / f"{name}.csv", index=False)
    (tmp_path / "study.toml").write_text(
        '[network]\nsource = "."\n[hazard]\nkind = "hurricane"\n[restoration]\ncrews = 4\n[reliability]\n'
        "fault_factor_by_option = { poles = 0.5 }\n[sampling]\nreport = 300\n"
        '[[investment.rules]]\noption = "poles"\ncost_per_km = 1\n'
    )
    case = open_case(tmp_path, PRICES, {})
    return case, read_plan(poles_on(*(f"line:{n}" for n in range(0, 64, 2))), case.grid, case.catalogue)


def valued(case, plan, clock=NEVER, **how):
    functions = [case.loss_function_of(measure) for measure in MEASURES.values()]
    return ProjectDrops(case, plan).in_storms(functions, Threads(1), clock, silent, **how)


def test_skipping_the_storms_that_a_project_does_not_touch_changes_nothing():
    case = open_case("ieee33-hurricane", {"sampling.report": 100}, {})
    plan = case.as_built
    plan[np.flatnonzero(np.array(case.catalogue.option) == "poles")[[1, 5, 21]]] = True
    table, _ = risk_if_dropped(case, plan, Threads(1), NEVER, silent)
    storms = case.source.sample("report").batch(0, 100)
    whole = case.simulator.ens_mwh(storms, plan)
    each = [
        case.simulator.ens_mwh(storms, plan & (np.arange(len(plan)) != one)) for one in np.flatnonzero(plan)
    ]
    cvars = [risk.cvar(one, storms.weight, 0.95) - risk.cvar(whole, storms.weight, 0.95) for one in each]
    assert table["cvar_returns_mwh"].tolist() == pytest.approx(cvars) and max(cvars) > 0
    assert table["mean_returns_mwh"].tolist() == pytest.approx(
        [(one - whole) @ storms.weight for one in each]
    )


def test_shared_simulations_come_close_to_dropping_each_project_alone(feeders):
    alone, shared = (valued(*feeders, tail=True, share=share) for share in (False, True))
    assert shared.shared.all() and not alone.shared.any()
    for figure, most in (("mean", 0.1), ("cvar", 0.12)):
        exact, estimate = (getattr(one, figure)[:, :, 0] for one in (alone, shared))
        assert (np.abs(estimate - exact).sum(axis=0) / exact.sum(axis=0)).max() < most, figure


def test_stores_that_share_a_simulation_are_each_credited_with_their_own_feeder(feeders):
    """A store takes no crews, so sharing is exact."""
    sites = [f"b{feeder}_7" for feeder in (6, 3, 5, 1)]
    offer = {"name": "G", "sites": sites, "power_mw": 0.5, "fuel_h": 24, "cost": 1}
    case = open_case(feeders[0].study.path, PRICES | {"investment.generators": [offer]}, {})
    plan = read_plan(pd.DataFrame({"asset": sites, "option": "G"}), case.grid, case.catalogue)
    alone, shared = (valued(case, plan, share=share) for share in (False, True))
    assert shared.shared.all() and (alone.mean[:, :, 0] > 0).all()
    assert shared.mean == pytest.approx(alone.mean, rel=0.02)


def test_projects_that_there_was_no_time_for_have_no_figures(feeders):
    found = valued(*feeders, Clock(0.0))
    assert np.isnan(found.mean).all() and set(found.unknown.values()) == {NO_TIME}


def test_time_runs_out_on_the_cheapest(feeders, monkeypatch):
    (case, plan), answer, clock = feeders, project_values._valued, Clock(math.inf)

    def once(*task):
        found = answer(*task)
        clock.interrupted.set()
        return found

    monkeypatch.setattr(project_values, "_valued", once)
    table, _ = risk_if_dropped(case, plan, Threads(1), clock, silent)
    reached = table.dropna(subset="mean_returns")["cost"]
    assert len(reached) < len(table) / 2 and reached.max() == table["cost"].max()


@pytest.mark.parametrize("work", [6e7, 2e4])
def test_a_report_and_its_filing_give_each_project_one_value(feeders, monkeypatch, work):
    """With little work, projects share simulations on a part of the storms."""
    monkeypatch.setattr(project_values, "_WORK", work)
    study, given = feeders[0].study.path, PRICES | {"sampling.optimise": 20, "sampling.select": 20}
    given |= {"risk.measure": "cost", "investment.force": [{"asset": f"line:{n}"} for n in range(0, 64, 2)]}
    run = api.optimise(study, budget=feeders[0].catalogue.cost_of(feeders[1]), overrides=given, workers=1)
    filed = api.filing(study, run, overrides=given, workers=2)
    for said in (filed.method, run.notes):
        assert any("together with projects on other feeders" in text for text in said) == (work < 1e6)
    filed, shown = filed.projects.set_index("asset"), run.projects.set_index("asset")
    assert filed["storm_mwh_per_event"].to_dict() == pytest.approx(
        shown["mean_returns_mwh"].to_dict(), nan_ok=True
    )
    assert (filed["storm_benefit_per_year"] / 2).to_dict() == pytest.approx(
        shown["mean_returns"].to_dict(), nan_ok=True
    )


def test_a_tail_of_one_storm_gives_no_cvar_with_an_interval_of_no_width(feeders, monkeypatch):
    case = open_case(feeders[0].study.path, {**PRICES, "sampling.strata": 1}, {})
    monkeypatch.setattr(project_values, "_WORK", 1.8e3)
    table, notes = risk_if_dropped(case, feeders[1], Threads(1), NEVER, silent)
    assert table["cvar_returns"].isna().all() and table["mean_returns"].notna().any()
    assert any("too few are in the tail" in note for note in notes)
