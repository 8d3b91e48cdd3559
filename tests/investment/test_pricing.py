import pytest

from planner.errors import InputError
from planner.investment.offers import read_catalogue
from planner.network.reading import read_network


def prices(study, net):
    catalogue = read_catalogue(study, read_network(study, net))
    items = zip(catalogue.asset_id, catalogue.option, strict=True)
    return dict(zip(items, catalogue.cost, strict=True)), " ".join(catalogue.notes)


def test_rules_price_by_size_skip_cables_and_yield_to_the_table(study_of, short_feeder):
    rules = [
        {"option": "Underground", "cost_per_km": "1M", "cost_each": 5},
        {"option": "poles", "cost_per_pole": 100},
        {"option": "flood wall", "kind": "grid", "cost_each": 9},
    ]
    tables = {
        "network.assets": "asset,poles\nMain St,30\n",
        "investment.options": "asset,option,cost\nline:7,UNDERGROUND,42\n",
    }
    offered, notes = prices(study_of({"investment.rules": rules}, tables), short_feeder)
    assert offered == {
        ("line:1", "underground"): 2_000_005,
        ("line:7", "underground"): 42,
        ("line:1", "poles"): 3_000,
        ("line:7", "poles"): 6_000,  # 3 km at a pole every 50 m
        ("ext_grid:0", "flood wall"): 9,
    }
    assert "'underground' is not offered for cables: line:5" in notes


def test_a_price_on_placeholder_lengths_says_so(study_of, short_feeder):
    short_feeder.line["length_km"] = 1.0
    rules = {"investment.rules": [{"option": "vegetation", "cost_per_km": 1}]}
    _, notes = prices(study_of(rules, {"network.assets": "asset,length_km\nline:1,4\n"}), short_feeder)
    assert "until network.assets gives length_km: line:7." in notes


def test_a_study_may_offer_nothing(study_of, short_feeder):
    assert prices(study_of(), short_feeder)[0] == {}


def test_every_bad_row_of_the_options_is_listed(study_of, short_feeder):
    rows = "asset,option,cost\nline:41,poles,1\nLane,poles,1\nline:1,poles,-1\nmain st,Poles,2\nline:5,,1\n"
    with pytest.raises(InputError) as raised:
        prices(study_of(tables={"investment.options": rows}), short_feeder)
    expected = ["are line:1 to line:7", "shared by line:5, line:7", "at least 0", "also in row 4", "is empty"]
    for row, (problem, words) in enumerate(zip(raised.value.problems, expected, strict=True), 2):
        assert problem.startswith(f"options.csv, row {row}: ")
        assert words in problem
