import csv
import pickle
from pathlib import Path

import numpy as np
import pytest
from scipy import integrate, stats

from planner.damage.fragility.curves import Curve
from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.damage.source import scenario_source
from planner.errors import InputError
from planner.hazards.exposure import Sites
from planner.hazards.units import base_per_unit
from planner.investment.offers import read_catalogue
from planner.study.published_curves import BUILT_IN_CURVES

COUNT, BUSES = 600, 33
RAMP = {"kind": "ramp", "critical": 20, "collapse": 60, "unit": "m/s"}  # one half at 40 m/s
STORM = {"kind": "windstorm", "peak": 40, "unit": "m/s", "duration_h": 6}
INSTANT = {"kind": "wind", "scale": 30, "unit": "m/s", "duration_h": 0}


@pytest.fixture
def source(study, grid):
    def build(curve=RAMP, hazard=STORM, part=None, more=None):
        """Only buses fail, each with one part."""
        part = {"name": "mast", "assets": ["bus"], "curve": curve, "repair_h": 10} | (part or {})
        settings = {
            "hazard": hazard,
            "fragility": {"default_parts": False, "parts": [part]},
            "repair": {"setup_h": 0, "distribution": "fixed"},
            "sampling.strata": 1,
            "investment.rules": [],
        }
        changed = study.with_overrides(settings).with_overrides(more or {})
        return scenario_source(changed, grid, read_catalogue(changed, grid))

    return build


def drawn(source):
    return source.sample("report", COUNT).batch(0, COUNT)


def rate(scenarios, rows=True):
    return np.sum((scenarios.item == AS_BUILT) & rows) / COUNT / BUSES


def near(chance):
    return pytest.approx(chance, abs=4 * np.sqrt(chance * (1 - chance) / COUNT / BUSES))


@pytest.mark.parametrize(
    ("curve", "chance"),
    [
        ({"median": 100, "log_sd": 0.2, "unit": "mph"}, stats.lognorm(0.2, scale=44.704).cdf),
        (
            {"kind": "normal", "mean": 30, "sd": 5, "unit": "m/s", "averaging": "1min"},
            stats.norm(37.5, 6.25).cdf,
        ),
        (
            {"kind": "weibull", "scale": 14, "shape": 2, "critical": 25, "unit": "m/s"},
            stats.weibull_min(2, 25, 14).cdf,
        ),
        (RAMP | {"floor": 0.1}, lambda gust: 0.1 + 0.9 * (gust - 20) / 40),
        (
            {"kind": "table", "points": [[10, 0], [20, 0.2], [35, 0.2], [45, 0.6]], "unit": "m/s"},
            {40: 0.4, 30: 0.2}.get,
        ),
        ("uk-tower", stats.lognorm(0.25, scale=81).cdf),
    ],
)
def test_failure_rates_and_times_follow_the_curve(source, curve, chance):
    scenarios = drawn(source(curve))
    assert rate(scenarios) == near(chance(40))
    reaches_30_h = 6 / np.pi * np.arcsin(30 / 40)
    assert rate(scenarios, scenarios.fails_at_h <= reaches_30_h) == pytest.approx(chance(30), abs=0.013)


@pytest.mark.parametrize("step_h", [1, 0.5, 0.25])
def test_halving_the_step_leaves_an_hourly_curve_at_its_integral(source, step_h):
    def by(hour):
        wear = integrate.quad(lambda t: -np.log1p(-np.sin(np.pi * t / 6) / 5), 0, hour)[0]
        return 1 - np.exp(-wear)

    curve = RAMP | {"critical": 0, "collapse": 200, "per": "hour"}
    scenarios = drawn(source(curve, more={"fragility.step_h": step_h}))
    assert rate(scenarios) == near(by(6))
    assert rate(scenarios, scenarios.fails_at_h < 2) == near(by(2))


def test_an_hourly_profile_gives_each_hour_its_own_chance(source):
    scenarios = drawn(source(RAMP | {"per": "hour"}, STORM | {"duration_h": 3, "profile": [0.25, 0.75, 1]}))
    assert rate(scenarios) == near(1 - 0.75 * 0.5)
    assert scenarios.fails_at_h.min() >= 1


@pytest.mark.parametrize(
    ("more", "chance"),
    [
        ({"fragility.robustness": 1.25}, 0.3),
        ({"fragility.ageing": {"chance_per_year": 0.01, "age_years": 40}}, 0.7),
        ({"fragility.ageing": {"strength_loss_per_year": 0.01, "age_years": 10}}, (40 / 0.99**10 - 20) / 40),
        ({"fragility.parts.1.units": 3}, 0.875),
    ],
)
def test_robustness_age_and_series_move_the_chance(source, more, chance):
    assert rate(drawn(source(more=more))) == near(chance)


def test_a_shared_draw_fails_like_assets_together(source):
    broken = np.diff(drawn(source(more={"fragility.draws": "shared"})).first_row)
    assert set(broken) == {0, BUSES}
    assert broken.mean() / BUSES == pytest.approx(0.5, abs=0.07)


def test_a_hardened_bus_fails_only_where_it_would_have(source):
    rules = [{"option": "brace", "kind": "bus", "cost_each": 1}]
    scenarios = drawn(source(more={"options.brace.strength_factor": 1.25, "investment.rules": rules}))
    cell = np.repeat(np.arange(COUNT), np.diff(scenarios.first_row)) * 1_000 + scenarios.asset
    braced = scenarios.item != AS_BUILT
    assert braced.sum() / COUNT / BUSES == near(0.3)
    assert np.isin(cell[braced], cell[~braced]).all()


def test_segments_leave_the_chance_of_a_line_as_it_was(source, grid):
    part = {"assets": ["line"], "every_m": 500, "overhead": True}
    scenarios = drawn(source(part=part, more={"fragility.segment_m": 200}))
    length_km = grid.assets.length_km[grid.assets.overhead & (np.array(grid.assets.kind) == "line")]
    assert len(scenarios.asset) / COUNT == pytest.approx(np.sum(1 - 0.5 ** (length_km * 2)), rel=0.03)
    line = grid.branches.asset[:1]
    sites = Sites.of(grid, line, np.array([2]))
    start, end = grid.buses.x_km[[grid.branches.from_bus[0], grid.branches.to_bus[0]]]
    assert sites.x_km == pytest.approx([0.75 * start + 0.25 * end, 0.25 * start + 0.75 * end])


@pytest.mark.parametrize("draws", ["independent", "shared"])
@pytest.mark.parametrize(("units", "peak"), [(1, 40), (1, 60), (3, 30), (3, 60), (14, 24), (14, 60)])
def test_segments_change_neither_failures_nor_work_in_an_even_wind(source, grid, draws, units, peak):
    more = {"fragility.segment_m": 100, "fragility.draws": draws}
    lines = source(hazard=STORM | {"peak": peak}, part={"assets": ["line"], "units": units}, more=more)
    scenarios, chance = drawn(lines), (peak - 20) / 40
    each, noise = COUNT * lines.can_fail.sum(), 0.12 if draws == "shared" else 0.03
    assert len(scenarios.asset) / each == pytest.approx(1 - (1 - chance) ** units, rel=noise)
    assert scenarios.repair_h.sum() / each == pytest.approx(10 * units * chance, rel=noise)
    assert scenarios.repair_h.max() <= 10 * units
    if draws == "shared":
        assert set(np.diff(scenarios.first_row)) <= {0, lines.can_fail.sum()}


def test_a_curve_per_hour_meets_the_peak_of_a_short_storm(source):
    hourly, short = {"median": 42, "log_sd": 0.15, "unit": "m/s", "per": "hour"}, STORM | {"duration_h": 2}
    curve = stats.lognorm(0.15, scale=42)
    worn = integrate.quad(lambda hour: -curve.logsf(40 * np.sin(np.pi * hour / 2)), 0, 2)[0]
    assert rate(drawn(source(hourly, short))) == near(1 - np.exp(-worn))
    squall = short | {"profile": [0.1, 1, 0.1, 0.1, 0.1, 0.1, 0.1, 0.1]}
    assert rate(drawn(source(hourly, squall))) == near(1 - curve.sf(40) ** 0.25)


def test_a_line_between_two_regions_takes_the_higher_wind(source, grid):
    regions = [{"buses": ["bus:3"], "factor": 1.5}, {"buses": ["bus:4"], "factor": 0.1}]
    scenarios = drawn(source(hazard=STORM | {"regions": regions}, part={"assets": ["line"]}))
    assert [grid.assets.id[asset] for asset in scenarios.asset] == ["line:3"] * COUNT


@pytest.mark.parametrize(
    ("distribution", "sd_h"), [("fixed", 0), ("normal", 2), ("exponential", 10), ("lognormal", 3.07)]
)
def test_repair_times_have_their_mean_and_spread(source, distribution, sd_h):
    slower = {"unit": "m/s", "points": [[20, 1], [60, 4]]}  # 2.5 at 40 m/s
    more = {"repair.distribution": distribution, "repair.factor": 0.8, "repair.slower": slower}
    hours = drawn(source(more=more)).repair_h / (0.8 * 2.5)
    assert (hours.mean(), hours.std()) == pytest.approx((10, sd_h), rel=0.05, abs=1e-9)
    assert hours.min() > 0


def test_later_storms_and_recovery_bring_their_own_failures(source):
    faults = {"per_year": 87.6, "window_h": 50, "repair_h": 1}
    hazard = STORM | {"later": [{"starts_h": 120, "strength_factor": 1.25}]}
    scenarios = drawn(source(hazard=hazard, more={"repair.recovery_failures": faults}))
    hour = scenarios.fails_at_h
    assert (scenarios.later_storms_h == [[120, 126]]).all()
    assert rate(scenarios, hour <= 6) == near(0.5)
    assert rate(scenarios, (hour >= 120) & (hour <= 126)) == near(0.75)
    assert rate(scenarios, hour > 126) == near(1 - np.exp(-0.5))


def test_a_regional_storm_spares_the_rest(source, grid):
    scenarios = drawn(source(hazard=STORM | {"regions": [{"buses": ["bus:3", "bus:4"]}]}))
    assert {grid.assets.id[asset] for asset in scenarios.asset} == {"bus:3", "bus:4"}


@pytest.mark.parametrize(
    ("hazard", "mean_gust_m_s"),
    [
        ({"kind": "category", "category": 2}, 129 * 0.44704),
        ({"kind": "category", "shares": [3, 0, 1, 0, 0]}, (3 * 106 + 150.5) / 4 * 0.44704),
        ({"kind": "wind", "scale": 20, "unit": "m/s", "averaging": "1min"}, 25 * np.sqrt(np.pi) / 2),
        ({"kind": "wind", "speeds": [[36, 3], [90, 0], [72, 1]], "unit": "km/h"}, 12.5),
    ],
)
def test_wind_hazards_have_their_stated_distribution(source, hazard, mean_gust_m_s):
    peak = source(hazard=hazard).hazard.expose(np.arange(1_000), (np.arange(1_000) + 0.5) / 1_000).peak[:, 0]
    assert peak.mean() == pytest.approx(mean_gust_m_s, rel=1e-3)
    assert (np.diff(peak) <= 0).all()


def test_a_mix_weights_hazards_by_rate_in_any_batches(source):
    events = [STORM | {"annual_rate": 0.9}, STORM | {"peak": 60, "duration_h": 9, "annual_rate": 0.1}]
    mix = pickle.loads(pickle.dumps(source(hazard={"kind": "mix", "events": events})))
    whole, sample = drawn(mix), mix.sample("report", COUNT)
    assert mix.annual_rate == pytest.approx(1)
    assert whole.weight[whole.event_end_h == 9].sum() == pytest.approx(0.1)
    assert whole.weight @ np.diff(whole.first_row) / BUSES == pytest.approx(0.55, abs=0.02)
    pieces = Scenarios.join([sample.batch(0, 1), sample.batch(1, 8), sample.batch(8, COUNT)])
    assert all(
        np.array_equal(a, getattr(pieces, name), True) for name, a in vars(whole).items() if a is not None
    )


@pytest.mark.parametrize(
    ("more", "message"),
    [
        ({"fragility.parts.1.curve": "hazus-circuit"}, "a curve in g fits no hazard"),
        ({"fragility.parts.1.curve": "oak"}, "no built-in curve 'oak'"),
        ({"fragility.trees": "flooded-equipment"}, "takes a wind speed"),
        ({"fragility.parts.1.where": {"colour": "red"}}, "no column 'colour'"),
        ({"fragility.parts.1.curve.collapse": 10}, "higher than critical"),
        (
            {"hazard": INSTANT, "options.brace.curves.mast": RAMP | {"per": "hour"}},
            "options.brace.curves.mast: a curve per hour",
        ),
        (
            {
                "hazard": INSTANT,
                "fragility.default_parts": True,
                "fragility.trees": RAMP | {"per": "hour"},
            },
            "fragility.trees: a curve per hour",
        ),
        ({"options.brace.parts": ["roof"]}, "no part 'roof'"),
        ({"hazard.regions": [{"buses": ["bus:99"]}]}, "no bus 'bus:99'"),
        ({"hazard": {"kind": "mix", "events": [STORM]}}, "annual_rate is missing"),
    ],
)
def test_what_does_not_fit_is_refused(source, more, message):
    with pytest.raises(InputError, match=message):
        source(more=more)


def test_built_in_wind_curves_pass_by_their_published_points():
    path = Path(__file__).parents[4] / "shared/data/fragility/wind_curve_points.csv"
    if not path.exists():
        pytest.skip("the digitised points are not beside the checkout")
    names = {"trans_UK_base": "uk-tower", "trans_UK_robust": "uk-tower-robust", "sub_MX": "substation-wind"}
    names |= {f"dist_{age}yr": f"wood-pole-{age}-years" for age in (20, 40, 60)}
    for point in csv.DictReader(path.read_text(encoding="utf-8").splitlines()):
        gust_m_s = np.array([float(point["wind"]) * base_per_unit(point["wind_unit"], "3s")])
        chance = Curve(BUILT_IN_CURVES[names[point["curve"]]]).chance(gust_m_s)[0]
        assert chance == pytest.approx(float(point["p_failure"]), abs=0.03), point


def test_a_hazus_circuit_fails_with_the_expected_share_over_all_damage_states():
    g = np.linspace(0.05, 2.5, 200)
    reached = stats.lognorm.cdf(g[:, None], [0.25, 0.2, 0.15, 0.15], scale=[0.24, 0.33, 0.58, 0.89])
    in_state = -np.diff(reached, append=0.0)
    expected = in_state @ [0.04, 0.12, 0.5, 0.8]
    assert Curve(BUILT_IN_CURVES["hazus-circuit"]).chance(g) == pytest.approx(expected, abs=1e-3)
