import pytest

from planner.report import wording
from planner.report.pages.plan import optimisation_page
from tests.report.made_up import optimisation


@pytest.mark.parametrize(
    ("value", "text"),
    [(110.64, "111"), (9.996, "10.0"), (0.00123, "0.00123"), (12345.6, "12,346"), (-0.0, "0"), (None, "n/a")],
)
def test_figures_keep_three_significant_digits(value, text):
    assert wording.number(value) == text


def test_costs_in_millions_keep_their_decimals():
    assert [wording.money(cost) for cost in (0.25, 12.0, 1_250_000.4)] == ["0.25", "12", "1,250,000"]


def test_the_answer_states_cost_risk_and_a_gap_that_is_rounded_up():
    cost, risk, gap = wording.optimisation_answer(optimisation(gap=0.1201))
    assert cost == "Build 3 projects for 4,500, out of a budget of 5,000."
    assert "worst 5% of events" in risk
    assert "falls from 200 to 80.0 MWh per event, measured on 1,000 fresh scenarios" in risk
    assert "more than 12.1% better" in gap


def test_a_plan_that_does_harm_is_not_said_to_help():
    assert "rises from 200 to 210 MWh" in wording.optimisation_answer(optimisation(after_mwh=210.0))[1]


def test_in_sample_figures_are_labelled():
    assert "1,000 in-sample scenarios" in wording.optimisation_answer(optimisation(intervals=False))[1]


@pytest.mark.parametrize(
    ("rule_mwh", "words"), [(120.0, "lead is larger"), (82.0, "within sampling noise"), (60.0, "It beats")]
)
def test_the_rules_of_thumb_are_reported_whatever_they_say(rule_mwh, words):
    assert words in wording.rules_finding(optimisation(rule_mwh=rule_mwh))


@pytest.mark.parametrize("stop", ["time limit", "interrupted"])
def test_a_run_that_was_cut_short_says_so_at_the_top(stop):
    assert stop in optimisation_page(optimisation(stop=stop)).warnings[0]
