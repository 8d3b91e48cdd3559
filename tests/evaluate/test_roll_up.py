"""Two substations under one 69 kV line, with three feeders between them."""

import pandapower as pp
import pytest

from planner import api

STUDY = """format = 1
[hazard]
kind = "scenarios"
file = "storms.csv"
duration_h = 1
[restoration]
crews = 5
mobilisation_h = 0
ties = false
isolation = "element"
physics = "connectivity"
[risk]
alpha = 0.9
[investment]
budget = 7
options = "options.csv"
"""


@pytest.fixture(scope="module")
def result(tmp_path_factory):
    net, folder = pp.create_empty_network(), tmp_path_factory.mktemp("territory")
    names = "Bulk", "Elm", "Oak", "Elm bar", "Elm bay", "Elm exit", "Oak bar", "a", "b", "c", "d"
    bus = {name: pp.create_bus(net, 69 if at < 3 else 12, name=name) for at, name in enumerate(names)}
    pp.create_ext_grid(net, bus["Bulk"])
    for station in ("Elm", "Oak"):
        pp.create_transformer_from_parameters(
            net, bus[station], bus[f"{station} bar"], 20, 69, 12, 0.5, 8, 0, 0
        )
    pp.create_switch(net, bus["Elm bar"], bus["Elm bay"], "b")
    for name, one, other, km in [
        ("Tie 1", "Bulk", "Elm", 5),
        ("Tie 2", "Elm", "Oak", 5),
        ("Jumper", "Elm bay", "Elm exit", 0.002),
        ("North", "Elm exit", "a", 1),
        ("Spur", "a", "b", 1),
        ("South", "Elm exit", "c", 1),
        ("West", "d", "Oak bar", 1),
    ]:
        pp.create_line_from_parameters(net, bus[one], bus[other], km, 0.2, 0.3, 0, 1, name=name)
    pp.create_loads(net, [bus[name] for name in ("a", "b", "c", "d", "Oak bar", "Bulk")], [1, 2, 3, 4, 5, 6])
    (folder / "study.toml").write_text(STUDY)
    (folder / "options.csv").write_text("asset,option,cost\nSpur,poles,7\n")
    (folder / "storms.csv").write_text(
        "scenario,weight,asset,option,fails_at_h,repair_h\nmild,0.9,South,,1,1\n"
        "wild,0.1,Spur,,1,10\nwild,0.1,Spur,poles,1,1\nwild,0.1,West,,1,2\n"
    )
    return api.optimise(folder, network=net)


def test_feeders_by_hand(result):
    table = result.feeders.set_index("feeder")
    columns = ["substation", "cost", "load_mw", "as_built_tail_ens_mwh", "tail_ens_mwh", "mean_ens_mwh"]
    assert {name: list(row) for name, row in table[columns].iterrows()} == {
        "West": ["Oak", 0, 4, 8, 8, pytest.approx(0.8)],
        "North": ["Elm", 7, 3, 20, 2, pytest.approx(0.2)],
        "South": ["Elm", 0, 3, 0, 0, pytest.approx(2.7)],
        "(at the substation)": ["Oak", 0, 5, 0, 0, 0],
        "(elsewhere)": ["(elsewhere)", 0, 6, 0, 0, 0],
    }


def test_substations_add_up_to_the_totals_and_are_saved(result, tmp_path):
    table = result.substations
    assert table[["substation", "feeders"]].values.tolist()[:2] == [["Oak", 1], ["Elm", 2]]
    totals = [result.cost, result.ens_mwh.mean.value, result.ens_mwh.cvar.value]
    assert table[["cost", "mean_ens_mwh", "tail_ens_mwh"]].sum().tolist() == pytest.approx(totals)
    assert "3 feeders from 2 substations" in api.save(result, tmp_path).read_text(encoding="utf-8")
    assert (tmp_path / "table-feeders.csv").is_file()
    assert api.load(tmp_path).summary()["substations"] == result.summary()["substations"]
