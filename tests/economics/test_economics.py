import shutil

import pandas as pd
import pytest

from planner import api
from tests.real_runs import AS_BUILT_MWH, PRICES, SPUR_MWH, STUDY, TRUNK_MWH, run

TRUNK = pd.DataFrame({"asset": ["Trunk"], "option": ["poles"]})
YEARLY = 0.5 * 0.2 * (1000 * (AS_BUILT_MWH - TRUNK_MWH) + 100 * 1 + 50 * 4)


def discounted(years):
    return sum(1.05**-year for year in years)


def test_benefits_match_a_cash_flow_by_hand():
    found, benefit = run("evaluation").economics, YEARLY * discounted(range(1, 31))
    assert found.avoided_annual_loss.value == pytest.approx(YEARLY)
    assert found.net_present_value.value == pytest.approx(benefit - 20_000)
    assert found.benefit_cost_ratio.value == pytest.approx(benefit / 20_000)
    avoided = found.per_event.set_index("key")["avoided"]
    assert avoided["restoration_cost"] == pytest.approx(0.2 * 300)
    assert avoided["customer_outage_h"] == pytest.approx(0.2 * (32 * 11 + 4 * 3 - 4 * 9))
    assert avoided["critical_ens_mwh"] == pytest.approx(0.2 * 0.09 * (14 - 9))


def test_a_short_lived_option_is_bought_again():
    found = api.evaluate(STUDY, TRUNK, overrides=PRICES | {"economics.life_years_by_option.poles": 10})
    assert found.economics.present_cost == pytest.approx(20_000 * discounted([0, 10, 20]))


def test_classes_have_their_own_price_and_no_rate_gives_no_annual_figure(tmp_path):
    study = shutil.copytree(STUDY, tmp_path / "study")
    (study / "loads.csv").write_text("bus,class\nbus:20,Hospital\n")
    prices = {"economics.lost_load_per_mwh_by_class.hospital": 9000}
    with pytest.raises(api.InputError, match="without a class have no value"):
        api.check(study, overrides=prices)
    found = api.evaluate(study, TRUNK, overrides=prices | {"economics.lost_load_per_mwh": 1000})
    summary = found.summary()["economics"]
    by_hand = 0.2 * (1000 * (AS_BUILT_MWH - TRUNK_MWH) + 8000 * 0.09 * 5)
    assert summary["per_event"]["lost_load_cost"]["avoided"] == pytest.approx(by_hand)
    assert "year" not in str(summary)
    assert list(summary) == ["per_event"]


@pytest.mark.parametrize("key", ["lost_load_per_mwh_by_class", "life_years_by_option"])
def test_a_name_that_the_study_lacks_is_refused(key):
    with pytest.raises(api.InputError, match=f"{key}: no .* 'pols'"):
        api.check(STUDY, overrides=PRICES | {f"economics.{key}.pols": 5})


def test_the_risk_that_returns_by_hand():
    returns = run("optimisation").projects.set_index("asset")["cvar_returns_mwh"]
    assert returns.to_dict() == pytest.approx({"line:0": SPUR_MWH, "line:17": TRUNK_MWH})
