import pytest

from planner.errors import InputError
from planner.study.loading import load_study

HURRICANE = '[hazard]\nkind = "hurricane"\n'


@pytest.fixture
def load(tmp_path):
    def load(text, overrides=None):
        (tmp_path / "study.toml").write_text(text, encoding="utf-8")
        return load_study(tmp_path, overrides)

    return load


def test_keys_in_other_units_are_converted_and_noted(load):
    study = load(
        HURRICANE + "median_gust_mph = 100\n[options.lift]\nraise_ft = 10\n[restoration]\ntravel_mph = 25\n"
        '[[investment.rules]]\noption = "lift"\ncost_per_mile = "1.609344M"\n'
    )
    settings = study.settings
    assert (settings.hazard.median_gust_m_s, settings.options["lift"].raise_m) == (44.704, 3.048)
    assert (settings.restoration.travel_km_h, settings.investment.rules[0].cost_per_km) == (40.2336, 1e6)
    assert "median_gust_mph = 100 is read as hazard.median_gust_m_s = 44.704" in study.notes[0]


@pytest.mark.parametrize("written", ["median_gust_mph", "median_gust_m_s"])
@pytest.mark.parametrize(("key", "value", "notes"), [("knots", 18.52, 1), ("m_s", 36, 0)])
def test_an_override_replaces_the_key_in_any_unit(load, written, key, value, notes):
    text, overrides = f"{HURRICANE}{written} = 90", {f"hazard.median_gust_{key}": "36"}
    for study in (load(text, overrides), load(text).with_overrides(overrides)):
        assert (study.settings.hazard.median_gust_m_s, len(study.notes)) == (value, notes)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("median_gust_mph = 90\nmedian_gust_m_s = 40", "give the same thing"),
        ("median_gust_mph = 900", "median_gust_mph = 900 is read as"),
        ('median_gust_mph = "fast"', "should be a number"),
        ("median_gust = 90", "unit that its number has.*median_gust_mph"),
        ("[economics]\ncost_per_repair_min = 1", "unknown key"),
    ],
)
def test_an_unclear_key_is_refused(load, text, message):
    with pytest.raises(InputError, match=message):
        load(HURRICANE + text)


@pytest.mark.parametrize("path", [r"grids\north", "grids\\north\\", r"grids\\north"])
def test_a_folder_may_have_windows_separators(load, tmp_path, path):
    (tmp_path / "grids" / "north").mkdir(parents=True)
    written = load(f'{HURRICANE}[network]\nsource = "{path}" # "ours"')
    for study in (written, load(HURRICANE, {"network.source": f'"{path}"'})):
        assert study.files() == [tmp_path / "grids" / "north"]
