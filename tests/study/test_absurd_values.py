"""A number that can only be a slip is refused by its key, before time or memory is spent on it."""

import itertools
from typing import Annotated, get_args, get_origin

import pandas as pd
import pytest
from pydantic import BaseModel

from planner import api
from planner.study.schema import Study

# These are only compared with other values, or are checked by a validator of their own.
UNLIMITED = {"no_data", "where", "weights", "start_hour", "start_charge", "window_h"}
HOURLY = {"kind": "lognormal", "unit": "m/s", "median": 60, "log_sd": 0.2, "per": "hour"}
PROFILED = {"network.profiles": "profiles.csv", "network.load_profile": "daily"}
BATTERY = {"network.batteries": "batteries.csv"}


def unlimited_keys(annotation, key, rules=()):
    if get_origin(annotation) is Annotated:
        inner, *marks = get_args(annotation)
        more = [rule for mark in marks for rule in getattr(mark, "metadata", [mark])]
        yield from unlimited_keys(inner, key, [*rules, *more])
    elif annotation in (int, float):
        if not any(hasattr(rule, "le") or hasattr(rule, "lt") for rule in rules):
            yield key
    elif (
        get_origin(annotation) is None and isinstance(annotation, type) and issubclass(annotation, BaseModel)
    ):
        for name, field in annotation.model_fields.items():
            yield from unlimited_keys(field.annotation, name, field.metadata)
    else:
        for part in get_args(annotation):
            yield from unlimited_keys(part, key, rules)


def test_every_number_in_a_study_has_an_upper_limit():
    assert set(unlimited_keys(Study, "")) == UNLIMITED


@pytest.mark.parametrize(
    "overrides",
    [
        {"hazard.duration_h": 1e9},
        {"repair.cable_h": 1e9},
        {"repair.factor": 1e300},
        {"restoration.mobilisation_h": 1e9},
        {"restoration.travel_km_h": 1e-9},
        {"indices.window_h": 1e30},
        {"economics.life_years": 1e-12},
        {"repair.pole_h": 5000, "repair.factor": 50, "options.poles.repair_factor": 50},
        {"hazard.duration_h": 8000, "fragility.step_h": 0.01},
    ],
)
def test_the_refusal_names_each_key(study_of, overrides):
    with pytest.raises(api.InputError) as refused:
        study_of(overrides | {"fragility.trees": HOURLY})
    assert all(key in str(refused.value) for key in overrides)


def test_extreme_but_meaningful_values_pass(study_of):
    never = {"restoration.switching_h": 1e9, "optimiser.time_limit_s": 1e12, "investment.budget": 1e20}
    slow = {"repair.cable_h": 2 * 8760, "repair.factor": 10, "hazard.duration_h": 90 * 24}
    assert study_of(never | slow | {"hazard.correlation_km": 1e9}).settings.repair.cable_h == 17_520


@pytest.fixture
def study(tmp_path, study_of):
    study_of()
    (tmp_path / "study.toml").write_text(
        '[network]\nsource = "pandapower:case33bw"\n[hazard]\nkind = "hurricane"\n[investment]\nbudget = 1\n'
    )
    (tmp_path / "profiles.csv").write_text("hour,daily\n0,1\n0.05,0.5\n")
    (tmp_path / "batteries.csv").write_text("bus,power_mw,energy_mwh\nbus:5,1,1\n")
    return tmp_path


def table_of(study, repair_h, lines=1, storms=1):
    rows = [f"{storm},line:{line},{repair_h}\n" for storm in range(storms) for line in range(lines)]
    (study / "storms.csv").write_text("scenario,asset,repair_h\n" + "".join(rows))
    return {"hazard": {"kind": "scenarios", "file": "storms.csv"}, "restoration.crews": 1}


@pytest.mark.parametrize("more", [{}, BATTERY])
@pytest.mark.parametrize(("repair_h", "storms"), [(900_000, 1), (40_000, 1_000)])
def test_a_table_cannot_fill_memory_with_steps_of_the_profiles(study, more, repair_h, storms):
    with pytest.raises(api.InputError, match=r"0 hours.*steps of 0\.05 h.*network\.profiles.*repair_h"):
        api.evaluate(study, overrides=table_of(study, repair_h, storms=storms) | PROFILED | more, workers=1)


def test_a_placeholder_for_never_runs_until_it_adds_up_to_millennia(study):
    assert api.evaluate(study, overrides=table_of(study, 999_999)).ens_mwh.mean.value == pytest.approx(
        3.715 * 999_999
    )
    with pytest.raises(api.InputError, match=r"longest of its 20 jobs is 1e\+06 hours on line:0"):
        api.evaluate(study, overrides=table_of(study, 999_999, lines=20))


@pytest.mark.parametrize(
    ("key", "table", "said"),
    [
        ("network.loads", "bus,priority\nbus:5,1e300", "load:4.*priority"),
        ("network.batteries", "bus,power_mw,energy_mwh\nbus:5,1,1e300", "storage:0.*energy_mwh"),
        ("network.profiles", "hour,daily\n0,1\n12,1e300", "daily.*network.profiles"),
        ("investment.options", "asset,option,cost\nline:3,poles,1e300", "line:3 poles.*cost"),
    ],
)
def test_an_absurd_cell_is_refused_by_its_element(study, key, table, said):
    (study / "table.csv").write_text(table)
    with pytest.raises(api.InputError, match=said):
        api.check(study, overrides={key: "table.csv"})


def test_a_line_longer_than_the_earth_is_refused(study, short_feeder):
    short_feeder.line.loc[1, "length_km"] = 1e12
    with pytest.raises(api.InputError, match="line:1 Main St: length_km"):
        api.check(study, network=short_feeder)


def test_dispatch_refuses_a_restoration_of_too_many_steps(study):
    with pytest.raises(api.InputError, match=r"network\.profiles"):
        api.dispatch(study, pd.DataFrame({"asset": ["line:0"], "repair_h": [90_000]}), overrides=PROFILED)


def test_a_sample_that_cannot_fit_in_memory_is_refused(study, monkeypatch):
    monkeypatch.setattr("planner.case.size_limits._memory_gb", lambda: 1.0)
    with pytest.raises(api.InputError, match=r"sampling\.select: 10,000,000 scenarios"):
        api.optimise(study, overrides={"sampling.select": 10_000_000})


@pytest.mark.parametrize(
    ("arguments", "named"),
    [
        ({"budgets": [1], "workers": 10**9}, "workers"),
        ({"budgets": [1], "workers": 1.5}, "workers"),
        ({"budgets": [None]}, "budgets"),
        ({"budgets": [10**400]}, "budgets"),
        ({"budgets": itertools.count()}, "budgets"),
        ({"target_mwh": "low"}, "target"),
        ({"budgets": [1], "time_limit_s": float("nan")}, "time_limit_s"),
    ],
)
def test_absurd_arguments_are_refused_by_name(study, arguments, named):
    with pytest.raises(api.InputError, match=named):
        api.sweep(study, **arguments)
