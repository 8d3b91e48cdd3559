"""Caps and demands, on a study worked by hand. Without any, it buys B and D and leaves a CVaR of 30."""

import pandas as pd
import pytest

from planner import api
from tests.hand_studies import STAR_PRICES, bought, by_year, optimised, star, written

THREE_KM = {"of": "length_km", "most": 3}
BOTH_IN_THE_SOUTH = {"of": "count", "where": {"district": "South"}, "least": 2}


def limited(*limits):
    return {"investment.limits": list(limits)}


@pytest.mark.parametrize("method", ["decomposition", "exact"])
@pytest.mark.parametrize(
    ("limit", "plan", "cvar", "used"),
    [
        (THREE_KM, "B", 40, [3]),
        ({"of": "length_mi", "option": "poles", "most": 1.9}, "B", 40, [3 / 1.609344]),
        ({"of": "count", "most": 1}, "B", 40, [1]),
        ({"of": "cost", "each": "feeder", "most": 250}, "ACD", 50, [100, 0, 200, 100]),
        ({"of": "cost", "each": "district", "least": 100}, "BD", 30, [300, 100]),
        ({"of": "cost", "where": {"feeder": ["A", "C"]}, "least": 50}, "AB", 40, [100]),
        (BOTH_IN_THE_SOUTH, "ACD", 50, [2]),
    ],
)
def test_each_kind_of_limit_is_kept_proved_and_priced(tmp_path, method, limit, plan, cvar, used):
    result = optimised(star(tmp_path), **limited(limit), **{"optimiser.method": method})
    assert bought(result.investments) == plan and result.limits["used"].tolist() == pytest.approx(used)
    assert (result.in_sample.objective, result.in_sample.bound) == pytest.approx((cvar, cvar), rel=1e-4)
    assert result.limits["cost"].tolist() == pytest.approx([cvar - 30] * len(used))
    assert result.limits["binds"].any() == (cvar > 30)


def test_a_demand_costs_net_benefit_and_the_report_says_so(tmp_path):
    keys = STAR_PRICES | limited(BOTH_IN_THE_SOUTH) | {"optimiser.goal": "net-benefit"}
    result = optimised(star(tmp_path), **keys)
    assert bought(result.investments) == "ACD" and result.in_sample.net_benefit == pytest.approx(
        170 - 110 - 70
    )
    api.save(result, tmp_path / "out")
    assert "binds, and costs 180 of net benefit" in (tmp_path / "out" / "report.html").read_text("utf-8")


def test_rules_of_thumb_and_sweeps_keep_the_limits(tmp_path):
    keys = limited(BOTH_IN_THE_SOUTH, {"of": "length_km", "most": 4})
    rules = api.compare(star(tmp_path), ["rules"], overrides=keys, workers=1).plans
    assert {bought(one.investments) for name, one in rules.items() if name != "As built"} <= {"CD", "ACD"}
    sweep = api.sweep(tmp_path, [300, 700], overrides=keys, workers=1)
    assert [bought(point.investments) for point in sweep.points] == ["CD", "CD"]


@pytest.mark.parametrize(
    ("limits", "named", "spared"),
    [
        (
            [{"of": "count", "most": 3}, BOTH_IN_THE_SOUTH, {"of": "length_km", "most": 2}],
            ["limits.2", "limits.3"],
            ["limits.1", "budget"],
        ),
        (
            [THREE_KM | {"most": 9}, {"of": "count", "each": "feeder", "least": 1}],
            ["limits.2", "budget of 400"],
            ["limits.1"],
        ),
        (
            [{"of": "cost", "each": "district", "least": 350}],
            ["district south", "what is on offer"],
            ["north"],
        ),
    ],
)
def test_limits_that_conflict_are_refused_by_name(tmp_path, limits, named, spared):
    with pytest.raises(api.InputError) as refusal:
        api.check(star(tmp_path), overrides=limited(*limits))
    assert all(word in str(refusal.value) for word in named)
    assert not any(word in str(refusal.value) for word in spared)


@pytest.mark.parametrize(
    ("limit", "message"),
    [
        ({"of": "count"}, "give most, least or both"),
        (THREE_KM | {"option": "pols"}, "nothing on offer is 'pols'. The options are: poles"),
        (THREE_KM | {"each": "county"}, "no column 'county'"),
        (THREE_KM | {"where": {"district": "east"}}, "no district is 'east'. There are: north"),
    ],
)
def test_a_limit_that_names_nothing_is_refused(tmp_path, limit, message):
    with pytest.raises(api.InputError, match=message):
        api.check(star(tmp_path), overrides=limited(limit))


def test_a_given_plan_that_breaks_a_limit_is_warned_of(tmp_path):
    plan = pd.DataFrame({"asset": ["B", "C"], "option": "poles"})
    warnings = api.evaluate(star(tmp_path), plan, overrides=limited(THREE_KM)).warnings
    assert "The plan breaks investment.limits.1 (length in km: at most 3), with 5." in warnings


def test_a_programme_keeps_a_yearly_cap_in_each_year(tmp_path):
    keys = limited(THREE_KM | {"per_year": True})
    result = api.programme(star(tmp_path), [700, 0], first_year=2030, overrides=keys, workers=1)
    api.save(result, tmp_path / "out")
    assert by_year(result) == {2030: "B", 2031: "AC"}
    assert result.limits[["year", "used"]].to_numpy().tolist() == [[2030, 3], [2031, 3]]
    assert any(
        "as if the whole plan were built in one year" in one for one in optimised(tmp_path, **keys).warnings
    )


def test_a_programme_meets_a_yearly_demand_or_says_that_it_cannot(tmp_path):
    keys = limited({"of": "count", "where": {"district": "south"}, "least": 1, "per_year": True})
    result = api.programme(star(tmp_path), [100, 500], overrides=keys, workers=1)
    assert by_year(result) == {1: "D", 2: "BC"}
    with pytest.raises(api.InputError, match=r"investment.limits.1 .* and the yearly budgets"):
        api.programme(tmp_path, [50, 650], overrides=keys)


def test_forced_projects_wait_for_room_under_a_yearly_cap(tmp_path):
    forced = {"investment.force": [{"asset": name, "option": "poles"} for name in "BC"]}
    result = api.programme(
        star(tmp_path), [500, 0], overrides=limited(THREE_KM | {"per_year": True}) | forced
    )
    assert sorted(by_year(result).values()) == ["B", "C"]


def test_a_plan_that_cannot_be_split_into_years_keeps_its_best_projects(tmp_path):
    """Two years allow 6 km between them, but only one line of 2 km in each."""
    written(
        tmp_path,
        "name,from_bus,to_bus,length_km A,S,a1,2 B,S,b1,2 C,S,c1,2",
        "bus,p_mw a1,10 b1,0.2 c1,0.1",
        "scenario,asset,repair_h s,A,10 s,B,10 s,C,10",
        'investment.options = "options.csv"',
        options="asset,option,cost A,poles,90 B,poles,100 C,poles,100",
    )
    result = api.programme(tmp_path, [150, 150], overrides=limited(THREE_KM | {"per_year": True}), workers=1)
    assert by_year(result) == {1: "A", 2: "B"} and result.stop == "converged"
    assert result.limits["binds"].all() and result.limits["cost"].tolist() == pytest.approx([1, 1])


def test_a_yearly_cap_that_rules_a_project_out_binds(tmp_path):
    keys = limited({"of": "length_km", "most": 2.5, "per_year": True})
    result = api.programme(star(tmp_path), [400, 0], overrides=keys, workers=1)
    assert result.limits["binds"].all() and result.limits["cost"][0] == pytest.approx(50 - 30)


def test_a_nested_sweep_says_when_no_part_of_a_plan_meets_a_demand(tmp_path):
    with pytest.raises(
        api.InputError, match=r"No part of the next larger plan .* within 100\. Leave out --nested"
    ):
        api.sweep(star(tmp_path), [100, 300], nested=True, overrides=limited({"of": "count", "least": 1}))


def test_varying_a_limit_warns_where_the_fixed_plan_breaks_it(tmp_path):
    result = api.vary(star(tmp_path), "investment.limits.1.most", [1], overrides=limited(THREE_KM), workers=1)
    assert any("= 1: the fixed plan breaks investment.limits.1" in one for one in result.warnings)


def test_a_demand_for_each_value_of_an_empty_column_is_refused(tmp_path):
    (star(tmp_path) / "districts.csv").write_text("asset,district\nA,\n")
    with pytest.raises(api.InputError, match="no asset has a district"):
        api.check(tmp_path, overrides=limited({"of": "cost", "each": "district", "least": 1}))
