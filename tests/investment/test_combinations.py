"""Several treatments on one line."""

import pandas as pd
import pytest

from planner import api
from tests.hand_studies import optimised, written

ALONE = "scenario,asset,option,repair_h s,L,,10 s,L,poles,6 s,L,vegetation,7 s,L,underground,3"


def line(folder, storms=ALONE):
    return written(
        folder,
        "name,from_bus,to_bus,length_km L,S,end,2",
        "bus,p_mw end,1",
        storms,
        'investment.options = "options.csv"\ninvestment.budget = 100\ninvestment.combine = true\n'
        "optimiser.enumerate = false\noptimiser.gap = 0",
        options="asset,option,cost L,poles,40 L,vegetation,20 L,underground,70",
    )


def plan(*options, asset="L"):
    return pd.DataFrame({"asset": asset, "option": options})


def test_two_treatments_together_beat_cable_unless_the_study_keeps_them_apart(tmp_path):
    line(tmp_path, ALONE + " s,L,vegetation~+~poles,2")
    result = optimised(tmp_path)
    assert sorted(result.investments["option"]) == ["poles", "vegetation"] and result.cost == 60
    assert (result.in_sample.objective, result.in_sample.bound) == pytest.approx((2, 2))
    assert sorted(result.projects["mean_returns"]) == pytest.approx([6 - 2, 7 - 2])
    assert api.filing(tmp_path, result).totals.set_index("key")["value"]["length_km"] == 2
    apart = optimised(tmp_path, **{"options.poles.excludes": ["vegetation"]})
    assert apart.investments["option"].tolist() == ["underground"]


def test_a_table_without_the_pair_gives_it_the_better_of_the_two_with_a_warning(tmp_path):
    result = api.evaluate(line(tmp_path), plan("poles", "vegetation"))
    assert result.ens_mwh.mean.value == 6 and any("poles + vegetation" in one for one in result.warnings)


def test_a_forced_treatment_may_be_joined_but_not_replaced(tmp_path):
    line(tmp_path, ALONE + " s,L,poles+vegetation,5")
    result = optimised(tmp_path, **{"investment.force": [{"asset": "L", "option": "vegetation"}]})
    assert sorted(result.investments["option"]) == ["poles", "vegetation"]
    assert result.comparison["cvar"].tolist() == [5, 10, 5, 5, 5, 5]  # and the rules of thumb join it too


def test_forced_treatments_on_different_lines_of_a_zone_may_be_joined(tmp_path):
    written(
        tmp_path,
        "name,from_bus,to_bus,length_km,device L,S,a,0.1,breaker M,a,b,0.2,",
        "bus,p_mw a,1 b,1",
        "scenario,asset,option,repair_h s,L,,10 s,L,poles,10 s,M,,1",
        'investment.options = "options.csv"\ninvestment.budget = 100\ninvestment.combine = true\n'
        'investment.group_by = "zone"\noptions.guys.strength_factor = 2',
        options="asset,option,cost L,poles,10 L,vegetation,10 M,guys,10 L,underground,500 M,underground,500",
    )
    forced = [{"asset": "L", "option": "poles"}, {"asset": "M", "option": "guys"}]
    assert optimised(tmp_path, **{"investment.force": forced}).in_sample.objective == 0


def test_varying_combine_leaves_out_a_fixed_plan_that_needs_it(tmp_path):
    result = api.vary(
        line(tmp_path, ALONE + " s,L,poles+vegetation,2"), "investment.combine", [True, False], workers=1
    )
    assert [point.fixed is None for point in result.points] == [False, True]
    assert any("the fixed plan is left out" in warning for warning in result.warnings)


@pytest.mark.parametrize(
    ("other", "combine", "remedy"),
    [("underground", True, "Keep one.$"), ("vegetation", False, "investment.combine")],
)
def test_a_plan_with_treatments_that_do_not_go_together_is_refused(tmp_path, other, combine, remedy):
    with pytest.raises(api.InputError, match=remedy):
        api.evaluate(line(tmp_path), plan("poles", other), overrides={"investment.combine": combine})


def test_drawn_storms_damage_two_treatments_as_they_do_one_option_with_both_effects():
    keys = {
        "investment.combine": True,
        "options.guys": {"strength_factor": 1.2, "repair_factor": 0.8},
        "options.trim": {"tree_factor": 0.4},
        "options.both": {"strength_factor": 1.2, "repair_factor": 0.8, "tree_factor": 0.4},
        "investment.rules": [{"option": name, "cost_per_km": 1} for name in ("guys", "trim", "both")],
        "reliability.fault_factor_by_option": {"guys": 0.9, "trim": 0.5, "both": 0.45},
    }
    together, one, half = (
        api.evaluate(
            "ieee33-hurricane",
            pd.concat(plan(*options, asset=f"line:{number}") for number in range(20)),
            scenarios=100,
            overrides=keys,
        )
        for options in (("guys", "trim"), ("both",), ("guys",))
    )
    assert together.losses["ens_mwh"].tolist() == pytest.approx(one.losses["ens_mwh"].tolist())
    pd.testing.assert_frame_equal(together.economics.ordinary_faults, one.economics.ordinary_faults)
    assert together.ens_mwh.mean.value < half.ens_mwh.mean.value
