"""On the 33-bus feeder, line:0 carries all 3.715 MW, line:17 0.36 MW and line:16 the last 0.09 MW."""

import pandas as pd
import pytest

TABLES = {
    "repairs": ["asset", "name", "crew", "crew_name", "leave_h", "start_h", "finish_h", "repair_h"],
    "switching": ["time_h", "action", "asset", "name"],
    "batteries": ["battery", "name", "time_h", "discharge_mw", "stored_mwh", "kind"],
    "buses": ["bus", "name", "load_mw", "restored_h", "ens_mwh"],
    "supply": ["time_h", "demand_mw", "served_mw"],
}
FIGURES = {"total_ens_mwh", "objective_mwh", "simulator_mwh", "bound_mwh", "gap", "stop", "elapsed_s"}


@pytest.fixture
def dispatch(planner, small_study, tmp_path):
    def run(rows, *arguments, header="asset,repair_h"):
        (tmp_path / "damage.csv").write_text(f"{header}\n{rows}")
        # Ample, so that a busy machine cuts nothing short.
        usual = ("--damage", "damage.csv", "--out", "out", "--time-limit", 600)
        return planner("dispatch", small_study, *usual, *arguments)

    return run


def test_the_schedule_is_printed_as_json_and_saved_as_tables(dispatch, tmp_path):
    found = dispatch("line:16,1\nline:0,2\n", "--json").json
    assert set(found) >= FIGURES | set(TABLES) | {"provenance", "notes", "warnings"}
    assert found["total_ens_mwh"] == pytest.approx(3.715 * 2 + 0.09)
    assert 0.999 * found["total_ens_mwh"] <= found["bound_mwh"] <= found["total_ens_mwh"] + 1e-12
    assert found["stop"] == "gap reached"
    tables = {name: pd.read_csv(tmp_path / "out" / f"table-{name}.csv") for name in TABLES}
    assert {name: list(table) for name, table in tables.items()} == TABLES
    repairs = tables["repairs"][["asset", "start_h", "finish_h"]]
    assert repairs.to_numpy().tolist() == [["line:0", 0, 2], ["line:16", 2, 3]]
    buses = tables["buses"].set_index("bus")
    assert buses.loc[["bus:0", "bus:16", "bus:17"], "restored_h"].tolist() == [0, 2, 3]
    assert buses["ens_mwh"].sum() == pytest.approx(found["total_ens_mwh"])


def test_a_tie_closes_after_the_switching_time_and_opens_at_the_repair(dispatch):
    found = dispatch("line:16,4\n", "--set", "restoration.ties=true", "--json").json
    steps = [(row["time_h"], row["action"], row["asset"]) for row in found["switching"]]
    assert steps == [(1, "close", "line:35"), (4, "open", "line:35")]
    assert found["total_ens_mwh"] == pytest.approx(0.09)


def test_a_battery_carries_its_island_until_it_is_empty(dispatch, small_study):
    (small_study / "batteries.csv").write_text("bus,power_mw,energy_mwh\nbus:17,1,0.18\n")
    keys = ("--set", "network.batteries=batteries.csv", "--set", "storage.discharge_efficiency=1")
    found = dispatch("line:16,5\n", *keys, "--json").json
    assert found["total_ens_mwh"] == pytest.approx(0.09 * 3)
    rows = [[row[key] for key in ("time_h", "discharge_mw", "stored_mwh")] for row in found["batteries"]]
    assert [*rows[0], *rows[1]] == pytest.approx([0, 0.09, 0.18, 2, 0, 0], abs=1e-6)


def test_a_better_order_than_the_studys_policy_is_found(dispatch):
    policy = ("--set", "restoration.repair_policy=shortest-first")
    found = dispatch("line:16,1\nline:17,2\n", *policy, "--json").json
    assert found["simulator_mwh"] == pytest.approx(0.09 + 0.36 * 3)
    assert found["objective_mwh"] == pytest.approx(0.36 * 2 + 0.09 * 3)


def test_the_terminal_shows_the_repairs_the_loss_and_the_report(dispatch, tmp_path):
    ran = dispatch("line:0,2\n")
    assert ran.code == 0
    assert all(words in ran.out for words in ("line:0", "7.43 MWh", "report.html"))
    assert (tmp_path / "out" / "report.html").is_file()


def test_no_damage_loses_nothing(dispatch):
    found = dispatch("", "--json").json
    assert (found["total_ens_mwh"], found["gap"], found["repairs"]) == (0, 0, [])


@pytest.mark.parametrize(
    ("rows", "arguments", "words"),
    [
        ("line:99,1\nline:1,-2\nline:2,soon\n", (), ("damage.csv", "line:99", "-2", "soon")),
        ("line:1,1\nline:1,2\n", (), ("line:1 is also in row 2",)),
        ("line:1,1\n", ("--set", "restoration.crews=0"), ("crews",)),
        ("line:1,1\n", ("--set", "restoration.depot=Atlantis"), ("depot", "Atlantis")),
        ("line:1,1\n", ("--gap", "-1"), ("gap",)),
        ("line:1,1\n", ("--start-hour", "-1"), ("start_hour",)),
    ],
    ids=["three bad rows", "an asset twice", "no crews", "unknown depot", "negative gap", "negative hour"],
)
def test_bad_input_is_refused_with_its_cause_and_nothing_is_saved(dispatch, tmp_path, rows, arguments, words):
    ran = dispatch(rows, *arguments)
    assert ran.code == 2
    assert all(word in ran.err for word in words), ran.err
    assert not list(tmp_path.glob("out/*"))


def test_a_missing_column_is_named(dispatch):
    ran = dispatch("line:1,1\n", header="asset,duration")
    assert (ran.code, "repair_h" in ran.err) == (2, True)
