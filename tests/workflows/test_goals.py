"""Least risk and most net benefit, on studies worked by hand."""

import pytest

from planner import api
from tests.hand_studies import STAR_PRICES, bought, by_year, optimised, star, written

FOR_WORTH = STAR_PRICES | {"optimiser.goal": "net-benefit"}


def test_least_risk_also_shows_the_plan_that_pays(tmp_path):
    result = optimised(star(tmp_path), **STAR_PRICES)
    assert (bought(result.investments), bought(result.other_plan)) == ("BD", "A")
    goals = result.goals.set_index("goal")[["cost", "cvar", "net_present_value"]]
    assert goals.loc["least-risk"].tolist() == pytest.approx([400, 30, 30 * 6 - 400])
    assert goals.loc["net-benefit"].tolist() == pytest.approx([100, 90, 30 * 9 - 100])
    saved = api.save(result, tmp_path / "out")
    page = (tmp_path / "out" / "report.html").read_text(encoding="utf-8")
    assert saved and "would spend 100 and be worth 390 more, but the CVaR would be 60.0 MWh higher" in page
    other = api.evaluate(tmp_path, tmp_path / "out" / "table-other_plan.csv", overrides=STAR_PRICES)
    assert other.economics.net_present_value.value == pytest.approx(170)


def test_net_benefit_leaves_money_unspent_and_proves_it(tmp_path):
    result = optimised(star(tmp_path), **FOR_WORTH)
    assert (bought(result.investments), bought(result.other_plan)) == ("A", "BD")
    proof = result.in_sample
    assert (proof.net_benefit, proof.net_benefit_bound) == pytest.approx((170, 170), rel=1e-4)
    assert (proof.cvar, result.economics.net_present_value.value) == pytest.approx((90, 170))
    assert (result.comparison["net_benefit"] + result.comparison["shortfall"]).tolist() == pytest.approx(
        [170] * 6
    )


def test_a_weight_on_the_tail_turns_it_towards_the_cvar(tmp_path):
    result = optimised(star(tmp_path), **FOR_WORTH, **{"optimiser.tail_weight": 0.5})
    assert bought(result.investments) == "BD"
    assert result.in_sample.net_benefit == pytest.approx(30 * (0.5 * 6 + 0.5 * 60) - 400)
    assert result.comparison["net_benefit"][0] == pytest.approx(result.in_sample.net_benefit)
    assert result.economics.net_present_value.value == pytest.approx(-220)


def test_nothing_is_built_where_nothing_pays(tmp_path):
    result = optimised(star(tmp_path), **FOR_WORTH | {"economics.lost_load_per_mwh": 0.1})
    api.save(result, tmp_path / "out")
    assert result.investments.empty and result.in_sample.gap == 0
    assert "No project was found that pays for itself" in (tmp_path / "out" / "report.html").read_text(
        "utf-8"
    )


def test_a_recloser_is_bought_for_ordinary_faults_alone(tmp_path):
    """It keeps the lateral's 2 faults a year, of 4 h each, from the town's 1 MW."""
    written(
        tmp_path,
        "name,from_bus,to_bus,length_km,device Trunk,S,town,1,breaker Lateral,town,farm,10,",
        "bus,p_mw,customers town,1,500 farm,0.1,5",
        "scenario,asset,repair_h one,Trunk,2",
        'restoration.isolation = "zone"\ninvestment.options = "options.csv"\ninvestment.budget = '
        '50\ninvestment.devices = [{ kind = "recloser", sites = ["Lateral"], cost = 40 '
        "}]\neconomics.upkeep_share_by_option.recloser = 0\neconomics.life_years_by_option.recloser = "
        "10\n[reliability]\noverhead_faults_per_km_year = 0.2\noverhead_repair_h = "
        "4\nfault_factor_by_option.poles = 1",
        options="asset,option,cost Trunk,poles,50",
    )
    result = optimised(tmp_path, **FOR_WORTH, **{"optimiser.enumerate": False})
    assert (bought(result.investments), bought(result.other_plan)) == ("Lateral", "Trunk")
    assert result.in_sample.net_benefit == pytest.approx(10 * 1.5 * 2 * 4 - 40)
    assert result.economics.net_present_value.value == pytest.approx(result.in_sample.net_benefit)


def test_net_benefit_names_the_prices_that_it_lacks(tmp_path):
    with pytest.raises(api.InputError, match=r"(?s)lost_load_per_mwh.*events_per_year"):
        optimised(star(tmp_path), **{"optimiser.goal": "net-benefit"})


def test_a_sweep_for_net_benefit_stops_spending_and_takes_no_target(tmp_path):
    result = api.sweep(star(tmp_path), [50, 100, 700], overrides=FOR_WORTH, workers=1)
    api.save(result, tmp_path / "out")
    assert result.table["net_benefit"].tolist() == pytest.approx([0, 170, 170])
    with pytest.raises(api.InputError, match="A target is for the risk"):
        api.sweep(tmp_path, target=30, overrides=FOR_WORTH)


def test_a_group_is_reported_apart_and_its_weight_moves_the_plan(tmp_path):
    plain, weighted = (optimised(star(tmp_path), **{"risk.weight_by_group.POOR": one}) for one in (1, 3))
    assert (bought(plain.investments), bought(weighted.investments)) == ("BD", "ACD")
    assert weighted.risk.cvar.value == pytest.approx(50)  # which no weight is in
    poor, others = plain.evaluation.groups.to_dict("records")
    assert (poor["group"], poor["customers"], others["group"]) == ("Poor", 40, "(no group)")
    hours = poor["as_built_tail_outage_h"], poor["tail_outage_h"], others["mean_outage_h"]
    assert hours == pytest.approx(((30 * 30 + 10 * 10) / 40, 30 * 30 / 40, 4.5))
    with pytest.raises(api.InputError, match="no load has the group 'por'"):
        optimised(tmp_path, **{"risk.weight_by_group.por": 2})


def test_a_long_life_is_no_money_to_spend(tmp_path):
    keys = {"investment.basis": "life-cycle", "economics.life_years_by_option.poles": 20}
    result = optimised(star(tmp_path), **STAR_PRICES, **keys)
    assert (result.economics.first_cost, result.economics.present_cost) == pytest.approx((400, 200))


def test_a_programme_discounts_each_project_from_its_own_year(tmp_path):
    """B is built in the first year and saves 5 MWh a storm. A and C follow in the third, and save 12."""
    keys = STAR_PRICES | {"economics.discount_rate": 0.1}
    result = api.programme(star(tmp_path), [300, 0, 300], overrides=keys, workers=1)
    assert by_year(result) == {1: "B", 3: "AC"}
    a_mwh, later = 3 * sum(1.1**-year for year in range(1, 11)), 1.1**-2
    benefit, cost = a_mwh * (5 + 12 * later), 300 + 300 * later
    assert result.evaluation.economics.net_present_value.value == pytest.approx(benefit - cost)
    for filing in (result.filing, api.filing(tmp_path, result, overrides=keys | {"seed": 5})):
        totals = filing.totals.set_index("key")["value"]
        assert totals[["present_cost", "benefit_cost_ratio"]].tolist() == pytest.approx(
            [cost, benefit / cost]
        )
        assert filing.projects["present_cost"].sum() == pytest.approx(cost)
        assert filing.projects["benefit_cost_ratio"].tolist() == pytest.approx(
            [a_mwh * 5 / 300, a_mwh * 9 / 100, a_mwh * 3 / 200]
        )


def test_rules_are_judged_by_the_same_weighted_net_benefit_as_the_plan(tmp_path):
    result = optimised(star(tmp_path), **FOR_WORTH, **{"risk.weight_by_group.poor": 5})
    assert bought(result.investments) == "ACD" and (result.comparison["shortfall"] >= 0).all()
    weighted = 30 * (9 + 5 * 4) - 400
    assert (result.in_sample.net_benefit, result.comparison["net_benefit"][0]) == pytest.approx(
        (weighted,) * 2
    )
    assert result.economics.net_present_value.value == pytest.approx(30 * 13 - 400)


def test_net_benefit_on_a_handful_of_drawn_storms_is_warned_of(tmp_path):
    study = star(tmp_path) / "study.toml"
    study.write_text(study.read_text().replace('"scenarios"\nhazard.file = "storms.csv"', '"hurricane"'))
    few = {"sampling.optimise": 10, "sampling.select": 20, "sampling.report": 20, "optimiser.enumerate": True}
    warnings = optimised(tmp_path, **FOR_WORTH, **few).warnings
    assert any("The mean loss that the plan was optimised for rests on only" in one for one in warnings)
