import numpy as np
import pytest
from scipy.stats import norm

from planner import api
from planner.damage.fragility.ice_loads import ice_weight_n_m, resultant_n_m
from planner.damage.scenarios import AS_BUILT
from planner.damage.source import scenario_source
from planner.errors import InputError
from planner.investment.offers import read_catalogue
from planner.network.reading import read_network
from planner.study.loading import load_study

OPTIONS = ("poles", "vegetation", "covered conductor", "underground")
FILES = {
    "buses.csv": "name,kv,x,y\na,11,0,0\nb,11,200,0\nc,11,400,0\n",
    "lines.csv": "from_bus,to_bus,length_km,overhead\na,b,0.2,yes\nb,c,0.2,no\n",
    "loads.csv": "bus,p_mw\nc,1\n",
    "sources.csv": "bus\na\n",
    "study.toml": '[network]\nsource = "."\n[sampling]\nstrata = 1\n'
    + "".join(f'[[investment.rules]]\noption = "{name}"\ncost_per_km = 1000\n' for name in OPTIONS),
}
STEADY = {"kind": "ice", "median_ice_mm": 30, "gust_m_s": 20, "strength_log_sd": 0, "local_log_sd": 0}
STORMS = 40_000
N_M_PER_LB_FT = 14.594


@pytest.fixture
def folder(tmp_path):
    for name, text in FILES.items():
        (tmp_path / name).write_text(text)
    return tmp_path


@pytest.fixture
def damage(folder):
    """The hours at which the overhead line fails, by option."""

    def draw(hazard=STEADY, **sections):
        study = load_study(folder, {"hazard": dict(hazard), **sections})
        grid = read_network(study)
        catalogue = read_catalogue(study, grid)
        drawn = scenario_source(study, grid, catalogue).sample("report", STORMS).batch(0, STORMS)
        assert {grid.assets.id[asset] for asset in drawn.asset} <= {"line:0"}
        option = np.array([*catalogue.option, "as built"])[np.where(drawn.item == AS_BUILT, -1, drawn.item)]
        return {name: drawn.fails_at_h[option == name] for name in ("as built", *OPTIONS)}

    return draw


def line_chance(ice_mm, pole=(4.76, 0.137), tree_factor=1.0):
    """Four poles, four spans and 1.2 wooded spans, with 14 mm wires in a gust of 20 m/s."""
    ice_n_m, bare_wind_n_m = 0.02814 * ice_mm * (14 + ice_mm), 0.613 * 20**2 * 0.014
    wind_n_m = bare_wind_n_m * (14 + 2 * ice_mm) / 14
    moment_ratio = 0.33 + 0.67 * (wind_n_m + 0.25 * ice_n_m) / bare_wind_n_m
    poles = norm.cdf(np.log(20 * np.sqrt(moment_ratio) / 0.44704), *pole)
    design_n_m = np.hypot(4.08 + 9.54, 7.49) + 4.4
    spans = norm.cdf(np.log(np.hypot(4.08 + ice_n_m, wind_n_m) / (3 * design_n_m)) / 0.2)
    limbs_hold = norm.sf(np.log(ice_mm / 40) / 0.6)
    trees = 1 - limbs_hold * norm.sf(np.log(20 * np.sqrt(wind_n_m / bare_wind_n_m) / 70) / 0.3)
    return 1 - (1 - poles) ** 4 * (1 - spans) ** 4 * (1 - tree_factor * trees) ** 1.2


def test_loads_are_those_of_the_codes_customary_formulas():
    """4/0 ACSR is 0.563 in across and weighs 0.291 lb/ft. It bears 0.5 in of ice, and 4 lb/ft² of wind."""
    ice_lb_ft, wind_lb_ft = 1.244 * 0.5 * (0.563 + 0.5), 4 * 1.563 / 12
    assert ice_weight_n_m(12.7, 14.3) / N_M_PER_LB_FT == pytest.approx(ice_lb_ft, rel=0.002)
    resultant_lb_ft = resultant_n_m(12.7, 191.5, 14.3) / N_M_PER_LB_FT
    assert resultant_lb_ft == pytest.approx(np.hypot(0.291 + ice_lb_ft, wind_lb_ft), rel=0.002)


def test_each_option_gives_the_chance_worked_out_by_hand(damage):
    expected = {
        "as built": line_chance(30),
        "poles": line_chance(30, pole=(5.05, 0.135)),
        "vegetation": line_chance(30, tree_factor=0.25),
        "covered conductor": line_chance(30, tree_factor=0.5),
        "underground": 0,
    }
    assert {name: len(hours) / STORMS for name, hours in damage().items()} == pytest.approx(
        expected, abs=0.007
    )


def test_robustness_multiplies_the_gust_that_an_iced_pole_withstands(damage):
    """With next to no ice, a pole's chance is that of its wind curve."""
    windy = STEADY | {"median_ice_mm": 0.001, "gust_m_s": 55}
    hours = damage(
        windy, fragility={"tree_cover": 0, "robustness": 1.3, "ice": {"conductor_safety_factor": 50}}
    )
    pole = norm.cdf(np.log(55 / 1.3 / 0.44704), 4.76, 0.137)
    assert len(hours["as built"]) / STORMS == pytest.approx(1 - (1 - pole) ** 4, abs=0.007)


def test_lines_fail_as_the_ice_builds_up(damage):
    hours = damage()["as built"]
    reached = [(hours <= hour).sum() / STORMS for hour in (8, 16, 24)]
    assert reached == pytest.approx([line_chance(mm) for mm in (10, 20, 30)], abs=0.007)


def test_a_later_storm_brings_its_own_ice(damage):
    hours = damage(STEADY | {"later": [{"starts_h": 100, "strength_factor": 0.5}]})["as built"]
    assert (hours >= 100).sum() / STORMS == pytest.approx(line_chance(15), abs=0.005)


def test_a_curve_in_inches_replaces_the_built_in_parts_of_overhead_lines(damage):
    hazard = {key: value for key, value in STEADY.items() if key != "median_ice_mm"} | {"median_ice_in": 1}
    part = {"name": "span", "repair_h": 1, "curve": {"kind": "ramp", "collapse": 4, "unit": "in"}}
    hours = damage(hazard, fragility={"parts": [part]})
    assert len(hours["as built"]) / STORMS == pytest.approx(0.25, abs=0.007)
    assert not len(hours["underground"])


def test_a_bought_wind_curve_holds_under_ice(damage):
    curves = {"poles": "nesc-class-2"}
    hours = damage(options={"vegetation": {"tree_factor": 1, "curves": curves}})
    assert hours["vegetation"].tolist() == hours["poles"].tolist()


@pytest.mark.parametrize(
    ("fragility", "message"),
    [
        ({"ice": {"trees": {"median": 3, "log_sd": 1, "unit": "cm"}}}, "radial ice in 'mm' or 'in'"),
        ({"trees": {"median": 70, "log_sd": 1, "unit": "m/s", "per": "hour"}}, "Give both one `per`"),
        ({"default_parts": False}, "takes a radial thickness of ice"),
    ],
)
def test_curves_that_do_not_fit_ice_are_refused(damage, fragility, message):
    with pytest.raises(InputError, match=message):
        damage(fragility=fragility)


def test_the_optimiser_buries_the_line_against_a_mix_with_ice_and_a_tie_on_offer(folder):
    events = [STEADY | {"annual_rate": 0.1}, {"kind": "hurricane", "annual_rate": 0.1}]
    tie = {"name": "T1", "from_bus": "a", "to_bus": "c", "length_km": 0.4, "cost": 150}
    overrides = {
        "hazard": {"kind": "mix", "events": events},
        "investment.ties": [tie],
        "restoration.ties": True,
        "sampling.report": 200,
    }
    found = api.optimise(folder, budget=200, overrides=overrides | {"sampling.select": 200}, workers=1)
    assert found.investments["option"].tolist() == ["underground"]
