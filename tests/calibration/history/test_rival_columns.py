"""A column that only resembles the one wanted changes no count and no time."""

from datetime import timedelta

import pandas as pd
import pytest

from planner.calibration.history.reading import search_records
from planner.errors import InputError
from tests.calibration.history.test_export_layouts import (
    AFFECTED,
    CUSTOMER_HOURS,
    CUSTOMERS,
    GALE,
    IN_ELM,
    MINUTES,
    OFF,
    ON,
    OUT,
    RECORDS,
    RESTORED,
    START,
    TIMES,
    WORK,
    assert_the_faults,
    dates,
    split,
    text,
    written,
)

FEW, FEEDERS = [1, 2, 1, 3, 1, 2], [count // 100 for count in OUT]
LASTED = {"start": OFF, "duration_min": MINUTES, "customers": CUSTOMERS}
GERMAN = dict(
    zip(
        ("Datum Beginn", "Zeit Beginn", "Datum Ende", "Zeit Ende", "Kunden"),
        split("%H:%M").values(),
        strict=True,
    )
)


def search(*tables):
    return search_records(pd.concat(map(pd.DataFrame, tables), ignore_index=True))


@pytest.mark.parametrize(
    "table",
    [
        RECORDS | {"Transformers affected": FEW},
        RECORDS | {"customers": 5000, "Properties affected": CUSTOMERS},
        RECORDS | {"Crew scheduled": list("YNYNYN")},
        RECORDS | {"Planned crews": FEW},
        LASTED | {"Ticket closed": [on + timedelta(3) for on in ON]},
        LASTED | {"On site": [off + timedelta(hours=1) for off in OFF]},
        split("%H:%M") | {"start_date": written(OFF, "%Y-%m-%dT00:00:00Z")},
        split("%H:%M") | {"end_date": written(ON, "%Y/%m/%d 00:00:00+00")},
        split("%H:%M") | {"start_date": [*written(OFF[:1]), *dates(OFF[1:])]},
        split("%H%M hrs"),
        split("%I:%M") | {"Start AM/PM": written(OFF, "%p"), "End AM/PM": written(ON, "%p")},
        {"start": written(OFF, "%Y-%m-%d %I:%M"), "Half": written(OFF, "%p"), "end": ON, "ci": CUSTOMERS},
        {"Date": dates(OFF), "Time": written(OFF, "%H%M"), "duration_min": MINUTES, "customers": CUSTOMERS},
        {key: GERMAN[key] for key in ("Zeit Beginn", "Datum Beginn", "Zeit Ende", "Datum Ende", "Kunden")},
        {key: GERMAN[key] for key in ("Datum Beginn", "Datum Ende", "Zeit Beginn", "Zeit Ende", "Kunden")},
    ],
    ids=lambda table: ",".join(table),
)
def test_records_give_the_plain_result(table):
    assert_the_faults(search(table))


def test_minutes_beside_the_hours_of_a_duration_are_not_passed_over_in_silence():
    table = LASTED | {
        "duration_h": [one // 60 for one in MINUTES],
        "duration_min": [one % 60 for one in MINUTES],
    }
    assert any("'duration_min' could be meant" in warning for warning in search(table).warnings)


def test_a_duration_tells_the_day_of_an_end_that_has_none():
    table = split("%H:%M") | {"duration_min": [minutes + 24 * 60 for minutes in MINUTES]}
    del table["end_date"]
    assert search(table).storms[0].customer_hours == pytest.approx(CUSTOMER_HOURS + 24 * 2000)


def test_a_time_of_day_that_is_passed_over_is_named():
    found = search(split("%H:%M") | {"start_date": written(OFF, "%Y-%m-%d 05:00")})
    assert "'start_time' is not used" in found.warnings[0]


def test_a_constant_count_of_customers_is_doubted():
    found = search(RECORDS | {"customers": 5000, "Betroffene": CUSTOMERS})
    assert "--map columns.customers=Betroffene" in found.warnings[0]


def test_stages_that_may_repeat_the_whole_count_are_doubted():
    found = search(RECORDS | {"Stage": 1, "Customers restored": FEW})
    assert "'Customers restored' could be meant" in found.warnings[0]


def test_records_with_a_foreign_duration_are_no_curve():
    with pytest.raises(InputError, match="no end or duration_h"):
        search({"Début": OFF, "Durée (min)": MINUTES, "Clients": CUSTOMERS})


def test_a_dot_marks_thousands_among_whole_counts():
    found = search(RECORDS | {"customers": [f"{count:,}".replace(",", ".") for count in CUSTOMERS]})
    assert_the_faults(found)
    assert "'1.200' is 1200" in found.warnings[0]


def test_eight_is_not_eight_thousand():
    assert search(RECORDS | {"customers": ["8.000", *"87654"]}).storms[0].peak_customers_out == 8030


def test_decimal_counts_stay_as_they_are():
    assert_the_faults(search(RECORDS | {"customers": [f"{count:.3f}" for count in CUSTOMERS]}))


def test_numbered_updates_are_no_steps():
    first = RECORDS | {"id": range(6), "updated": OFF, "Update sequence": 1}
    assert_the_faults(search(first, first | {"updated": ON, "Update sequence": 2}))
    assert (
        "'Alert stage' as step" in search(first | {"Alert stage": 1}, first | {"Alert stage": 2}).warnings[0]
    )


@pytest.mark.parametrize(
    ("heading", "fault", "work"),
    [
        ("type", "U", "P"),
        ("Customer outage type", "Unplanned", "Planned"),
        ("Interruption", "Forced", "Scheduled"),
        ("Tipo", "Não programada", "Programada"),
        ("Art", "ungeplant", "geplant"),
    ],
)
def test_planned_work_is_known_by_its_opposite(heading, fault, work):
    found = search(RECORDS | {heading: fault}, WORK | {heading: work})
    assert_the_faults(found)
    assert heading in found.warnings[0]


def test_english_cells_under_foreign_headings_are_no_header(tmp_path):
    times = {"Inicio": written(OFF, "%d %b %Y %H:%M"), "Fin": written(ON, "%d %b %Y %H:%M")}
    table = {"Zona": "North District", "Motivo": "Storm", "Estado": "Restored", "Clientes": CUSTOMERS}
    (tmp_path / "records.csv").write_text(text(table | times), encoding="utf-8")
    assert_the_faults(search_records(tmp_path / "records.csv"))


@pytest.mark.parametrize(
    "table",
    [
        {"time": TIMES, "customers": OUT, "Feeders out": FEEDERS},
        {"time": TIMES, "customers_affected": OUT, "Active": FEEDERS},
        {"time": TIMES, "customers_affected": [2 * count for count in OUT], "out": OUT},
        {"time": TIMES, "affected": AFFECTED, "Customers restored": RESTORED, "Feeders out": FEEDERS},
        {"time": TIMES, "Cumulative affected": [*AFFECTED[:-1], 0], "Customers": OUT},
        {"time": TIMES, "out": OUT, "Critical customers served": 8, "Feeders tracked": 12},
        {"time": TIMES, "out": OUT, "customers": OUT},
        {"Exported": "2024-05-01 10:00", "Reading": TIMES, "out": OUT},
        {"Snapshot": TIMES, "Outage start": START, "ETR": TIMES[-1], "out": OUT},
        {"time": TIMES, "First outage": START, "Last restored": TIMES, "out": OUT},
    ],
    ids=lambda table: ",".join(table),
)
def test_curves_give_the_plain_result(history, table):
    (curve,) = history(GALE, text(table)).curves
    assert (curve.customers_out.tolist(), curve.time_h[-1], curve.storm.customers) == (OUT, 22, None)


def test_a_running_total_that_is_reset_is_doubted(history):
    found = history(GALE, text({"time": TIMES, "customers_affected": [*AFFECTED[:-1], 0]}))
    assert any("running total" in warning for warning in found.warnings)


def test_a_total_under_any_name_is_doubted(history):
    areas = [{"time": TIMES, "area": name, "out": OUT} for name in ("Nord", "West")]
    found = history(GALE, text(*areas, {"time": TIMES, "area": "Gesamt", "out": [2 * n for n in OUT]}))
    assert "'Gesamt' equal the sum of the others" in found.warnings[0]


def test_a_small_utility_called_total_is_counted(history):
    small = {"time": TIMES, "utility": "TotalEnergies", "out": [count // 10 for count in OUT]}
    (curve,) = history(GALE, text({"time": TIMES, "utility": "Big", "out": OUT}, small)).curves
    assert curve.customers_out.max() == 990


def test_series_with_numbers_for_names_are_not_mixed(history):
    later = [time + timedelta(minutes=7) for time in TIMES]
    tables = {"time": TIMES, "eia": 101, "out": OUT}, {"time": later, "eia": 202, "out": FEEDERS}
    with pytest.raises(InputError, match="separate series for each 'eia'"):
        history(GALE, text(*tables))


def test_an_areas_constant_column_is_its_customers_served(history):
    (curve,) = history(IN_ELM, text({"time": TIMES, "Elm customers": 4000, "Elm outages": OUT})).curves
    assert (curve.customers_out.tolist(), curve.storm.customers) == (OUT, 4000)


def test_the_wind_is_no_area(history):
    table = {"time": TIMES, "Elm County": OUT, "Oak County": OUT, "Wind speed": FEEDERS}
    assert history(GALE, text(table)).curves[0].customers_out.max() == 1800
