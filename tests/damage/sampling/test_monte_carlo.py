import pickle
from concurrent.futures import ThreadPoolExecutor
from dataclasses import replace

import numpy as np
import pytest
from scipy import stats

from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.damage.source import scenario_source
from planner.errors import InputError
from planner.investment.offers import read_catalogue
from planner.network.lookup import AssetIndex

STEADY = {"hazard.strength_log_sd": 0, "hazard.local_log_sd": 0, "sampling.strata": 1}
LINE, LENGTH_KM, POLES, WOODED_SPANS = "line:19", 0.63, 13, 0.5 * 630 / 50  # class 5


@pytest.fixture
def source(study, grid, catalogue):
    return lambda overrides=None: scenario_source(study.with_overrides(overrides or {}), grid, catalogue)


@pytest.fixture
def column(grid, catalogue):
    def by_scenario(scenarios, name, option="", asset=LINE, catalogue=catalogue):
        """A column's value for one asset under one option, and NaN where it survives."""
        items = list(zip(catalogue.asset_id, catalogue.option, strict=True))
        item = items.index((asset, option)) if option else AS_BUILT
        rows = (scenarios.asset == AssetIndex(grid).find(asset)) & (scenarios.item == item)
        values = np.full(len(scenarios), np.nan)
        owner = np.repeat(np.arange(len(scenarios)), np.diff(scenarios.first_row))
        values[owner[rows]] = getattr(scenarios, name)[rows]
        return values

    return by_scenario


def drawn(source, count, purpose="report"):
    return source.sample(purpose, count).batch(0, count)


def identical(first, second):
    arrays = {name: value for name, value in vars(first).items() if value is not None}
    return all(value.tobytes() == getattr(second, name).tobytes() for name, value in arrays.items())


def parts(gust_m_s, option=""):
    """Units, chance and hours for each cause, written out from docs/concepts/damage.md."""
    if option == "underground":
        return [(LENGTH_KM, stats.lognorm.cdf(gust_m_s, 0.4, scale=120), 16)]
    log_mean, log_sd = (5.05, 0.135) if option == "poles" else (4.76, 0.137)
    pole = stats.norm.cdf(np.log(gust_m_s * 3600 / 1609.344), log_mean, log_sd)
    tree = stats.lognorm.cdf(gust_m_s, 0.3, scale=70) * (0.25 if option == "vegetation" else 1)
    return [(POLES, pole, 3), (WOODED_SPANS, tree, 1)]


def failure_chance(gust_m_s, option=""):
    return 1 - np.prod([(1 - chance) ** units for units, chance, _ in parts(gust_m_s, option)], axis=0)


@pytest.mark.parametrize("gust_m_s", [36, 42, 55])
def test_failure_rates_match_the_curves(source, column, gust_m_s):
    scenarios = drawn(source(STEADY | {"hazard.median_gust_m_s": gust_m_s}), 8000)
    for option in ("", "poles", "vegetation", "underground"):
        failures = np.isfinite(column(scenarios, "repair_h", option)).sum()
        assert stats.binomtest(failures, 8000, failure_chance(gust_m_s, option)).pvalue > 0.001


def test_a_line_fails_as_the_rising_gust_passes_its_weakest_part(source, column):
    hours = column(drawn(source(STEADY | {"hazard.median_gust_m_s": 45}), 8000), "fails_at_h")
    for hour in (3.0, 3.5, 4.0, 6.0):
        expected = failure_chance(45 * np.sin(np.pi * hour / 12))
        assert stats.binomtest((hours <= hour).sum(), 8000, expected).pvalue > 0.001


def test_weighted_means_match_quadrature(source, column):
    scenarios = drawn(source({"options.poles.repair_factor": 0.5}), 20_000)
    normal, mass = np.polynomial.hermite_e.hermegauss(150)
    gust_m_s, mass = 32 * np.exp(np.hypot(0.15, 0.1) * normal), mass / mass.sum()
    for option, factor in (("", 1), ("poles", 0.5)):
        chance = failure_chance(gust_m_s, option)
        work_h = sum(units * each * hours for units, each, hours in parts(gust_m_s, option))
        repair_h = np.nan_to_num(column(scenarios, "repair_h", option))
        for sampled, exact in ((repair_h > 0, chance), (repair_h, factor * (2 * chance + work_h))):
            weighted = scenarios.weight * sampled
            error = np.sqrt(sum(2000 * weighted[scenarios.stratum == k].var() for k in range(10)))
            assert abs(weighted.sum() - mass @ exact) < 3.5 * error < 0.15 * (mass @ exact)


def test_a_stronger_option_never_does_worse(source, column):
    scenarios = drawn(source(), 2000)
    for option in ("poles", "vegetation"):
        hit = np.isfinite(column(scenarios, "repair_h", option))
        assert 0 < hit.sum() < np.isfinite(column(scenarios, "repair_h")).sum()
        assert (column(scenarios, "repair_h", option) <= column(scenarios, "repair_h"))[hit].all()
        assert (column(scenarios, "fails_at_h", option) >= column(scenarios, "fails_at_h"))[hit].all()


def test_neighbours_fail_together_more_than_distant_lines(source, column):
    scenarios = drawn(source({"hazard.strength_log_sd": 0, "hazard.local_log_sd": 0.3}), 4000)
    failed = [np.isfinite(column(scenarios, "repair_h", asset=f"line:{n}")) for n in (19, 20, 15)]
    _, near, far = np.corrcoef(failed)[0]
    assert near > 0.3 and far < 0.1


def test_scenarios_are_the_same_to_the_bit_in_any_batch_thread_or_process(source):
    sample = source({"hazard.start_charge": "random"}).sample("report", 1500)
    whole = sample.batch(0, 1500)
    cuts = [0, 1, 1, 8, 75, 1000, 1501]
    with ThreadPoolExecutor(2) as pool:
        batches = list(pool.map(pickle.loads(pickle.dumps(sample)).batch, cuts, cuts[1:]))
    assert identical(whole, Scenarios.join(batches))
    assert identical(whole.take([9, 3]), Scenarios.join([sample.batch(9, 10), sample.batch(3, 4)]))
    assert len(whole.take([])) == 0


def test_the_seed_fixes_the_scenarios(source):
    assert identical(drawn(source({"seed": 7}), 50), drawn(source({"seed": 7}), 50))
    assert not identical(drawn(source({"seed": 7}), 50), drawn(source({"seed": 8}), 50))


def test_the_three_samples_are_independent(source):
    storms = source({"sampling.strata": 1})
    purposes = ("optimise", "select", "report")
    damage = [np.diff(drawn(storms, 3000, purpose).first_row) for purpose in purposes]
    assert np.abs(np.corrcoef(damage) - np.eye(3)).max() < 4 / np.sqrt(3000)
    samples = [storms.sample(purpose) for purpose in purposes]
    assert [(len(s.weight), s.fresh) for s in samples] == [(200, False), (2000, True), (10_000, True)]


def test_damage_does_not_depend_on_what_else_can_be_bought(source, column, study, grid):
    study = study.with_overrides({"investment.rules": [{"option": "vegetation", "cost_each": 1}]})
    fewer = read_catalogue(study, grid)
    before, after = drawn(source(), 300), drawn(scenario_source(study, grid, fewer), 300)
    for option in ("", "vegetation"):
        np.testing.assert_array_equal(
            column(before, "repair_h", option), column(after, "repair_h", option, catalogue=fewer)
        )


def test_events_start_on_whole_profile_steps_with_the_charge_asked_for(source):
    scenarios = drawn(source(), 500)
    assert set(scenarios.start_hour) == set(range(24)) and np.isnan(scenarios.start_charge).all()
    scenarios = drawn(source({"hazard.start_hour": 17, "hazard.start_charge": "random"}), 500)
    assert set(scenarios.start_hour) == {17}
    assert stats.kstest(scenarios.start_charge, "uniform").pvalue > 0.001


@pytest.mark.parametrize(("gust_m_s", "lines"), [(1, 0), (150, 37)])
def test_a_calm_breaks_nothing_and_the_strongest_storm_everything(source, gust_m_s, lines):
    scenarios = drawn(source({"hazard.median_gust_m_s": gust_m_s, "hazard.strength_log_sd": 0}), 20)
    assert (scenarios.item == AS_BUILT).sum() == 20 * lines
    assert np.isfinite(scenarios.repair_h).all() and (scenarios.fails_at_h <= 6).all()


def test_a_cable_as_built_fails_like_an_undergrounded_line(source, column, study, grid, catalogue):
    cables = replace(grid, assets=replace(grid.assets, overhead=np.zeros(len(grid.assets), bool)))
    as_built = column(drawn(scenario_source(study, cables, catalogue), 2000), "repair_h")
    assert np.isfinite(as_built).any()
    np.testing.assert_array_equal(as_built, column(drawn(source(), 2000), "repair_h", "underground"))


def test_every_unknown_class_option_and_attribute_is_listed(study, grid):
    rules = [{"option": "guying", "cost_each": 1}]
    study = study.with_overrides({"investment.rules": rules, "options.poles.pole_class": 9})
    attributes = grid.assets.attributes.assign(pole_class="H1", tree_cover=30)
    grid = replace(grid, assets=replace(grid.assets, attributes=attributes))
    with pytest.raises(InputError) as error:
        scenario_source(study, grid, read_catalogue(study, grid))
    for expected in ("options.poles.pole_class", '[options."guying"]', "pole class 'H1'", "tree_cover must"):
        assert expected in str(error.value)
