"""Exports under headings of their own give what the plain file gives, and say what was guessed."""

from datetime import UTC, datetime, timedelta

import pandas as pd
import pytest

from planner.calibration.history.reading import read_history, search_records
from planner.errors import InputError
from planner.tables.mapping import Reading, TableMapping

START = datetime(2024, 3, 15, 18)
# Minutes after START, minutes long and customers. All six are out at once, and two end after midnight.
FAULTS = [(5, 200, 410), (27, 395, 35), (50, 130, 1200), (58, 610, 8), (94, 77, 96), (130, 145, 251)]
OFF = [START + timedelta(minutes=at) for at, _, _ in FAULTS]
ON = [START + timedelta(minutes=at + minutes) for at, minutes, _ in FAULTS]
MINUTES, CUSTOMERS = [fault[1] for fault in FAULTS], [fault[2] for fault in FAULTS]
CUSTOMER_HOURS = sum(minutes * customers for _, minutes, customers in FAULTS) / 60

OUT = [0, 300, 900, 800, 600, 450, 300, 200, 100, 50, 20, 0]
AFFECTED = [0, 300, 900, 950, 960, 960, 960, 960, 960, 960, 960, 960]
RESTORED = [total - out for total, out in zip(AFFECTED, OUT, strict=True)]
TIMES = [START + timedelta(hours=2 * at) for at in range(len(OUT))]
GALE = f"storm,gust_m_s,duration_h,start\ngale,30,6,{START}\n"
IN_ELM = f"storm,area,gust_m_s,duration_h,start\ngale,Elm,30,6,{START}\n"


def written(times, form="%Y-%m-%d %H:%M"):
    return [time.strftime(form) for time in times]


def dates(times):
    return written(times, "%Y-%m-%d")


def serial(times):
    return [(time - datetime(1899, 12, 30)) / timedelta(days=1) for time in times]


def text(*tables):
    return pd.concat(map(pd.DataFrame, tables)).to_csv(index=False)


@pytest.fixture
def search(tmp_path):
    def read(*tables, **mapping):
        (tmp_path / "records.csv").write_text(text(*tables), encoding="utf-8")
        reading = Reading(None, {"records.csv": TableMapping(**mapping)})
        return search_records(tmp_path / "records.csv", reading=reading)

    return read


def mapped(name="outages.csv", **mapping):
    return Reading(None, {name: TableMapping(**mapping)})


def assert_the_faults(found):
    (storm,) = found.storms
    assert (storm.start, storm.peak_customers_out) == (OFF[0].replace(tzinfo=UTC), 2000)
    assert (storm.outages, storm.customer_hours) == (6, pytest.approx(CUSTOMER_HOURS))


def split(form):
    return {
        "start_date": dates(OFF),
        "start_time": written(OFF, form),
        "end_date": dates(ON),
        "end_time": written(ON, form),
        "customers": CUSTOMERS,
    }


@pytest.mark.parametrize(
    "table",
    [
        {"Power Off At": OFF, "Power Back": ON, "Premises impacted": CUSTOMERS, "Why": "storm"},
        {"TIMEOUT": OFF, "TIMEIN": ON, "NUMCUSTAFFECTED": CUSTOMERS, "ZIP": 77001},
        {"Reported On": OFF, "Est. restoration": TIMES[6:], "Resolved On": ON, "# Cust": CUSTOMERS},
        {"De-energized": OFF, "Re-energized": ON, "Total Customers": CUSTOMERS, "Residential Customers": 1},
        {
            "Stand": "2024-05-01",
            "Wiederversorgt": ON,
            "Ausgefallen": OFF,
            "Kunden": CUSTOMERS,
            "Nr": range(6),
        },
        {"Date": OFF, "Mean outage length (min.)": MINUTES, "Consumers": CUSTOMERS, "Customer minutes": 9},
        {"start": OFF, "Outage length": [f"{m // 60}:{m % 60:02}" for m in MINUTES], "customers": CUSTOMERS},
        {"start": OFF, "Hours": [minutes / 60 for minutes in MINUTES], "customers": CUSTOMERS},
        {"Fault began": serial(OFF), "Supply restored time": serial(ON), "customers": CUSTOMERS},
        {"start": OFF, "end": ON, "customers": 5000, "Customers interrupted": CUSTOMERS},
        {"start": OFF, "end": ON, "Critical customers out": 1, "Total customers out": CUSTOMERS},
        {"start": OFF, "end": ON, "Customers still out": 0, "Max customers": CUSTOMERS},
        {"start": OFF, "end": ON, "customers": [410, "<35", "approx. 1,200", "6-10", "96+", 251]},
        {
            "Date": dates(OFF),
            "Time off": written(OFF, "%H:%M"),
            "Time on": written(ON, "%H:%M"),
            "ci": CUSTOMERS,
        },
        {
            "Date Event Began": written(OFF, "%m/%d/%Y"),
            "Time Event Began": written(OFF, "%I:%M %p"),
            "Date of Restoration": written(ON, "%m/%d/%Y"),
            "Time of Restoration": written(ON, "%I:%M %p"),
            "Number of Customers Affected": CUSTOMERS,
        },
        {
            "Data inicio": dates(OFF),
            "Hora inicio": written(OFF, "%H:%M"),
            "Data fim": dates(ON),
            "Hora fim": written(ON, "%H:%M"),
            "Clientes": CUSTOMERS,
        },
        split("%H%M"),
        split("%H.%M"),
        split("%H%M") | {"end_time": [int(time) for time in written(ON, "%H%M")]},
        split("%H:%M") | {"start_date": [45366] * 6, "start_time": [day % 1 for day in serial(OFF)]},
    ],
    ids=lambda table: ",".join(table),
)
def test_records_are_read_by_their_words_and_cells_with_a_warning(search, table):
    found = search(table)
    assert_the_faults(found)
    assert found.warnings


@pytest.mark.parametrize("form", ["%H:%M:%S", "1899-12-30 %H:%M:%S", "%Hh%M", "%I:%M%p"])
def test_plain_headings_and_times_need_no_warning(search, form):
    found = search(split(form))
    assert_the_faults(found)
    assert found.warnings == ()


def test_a_missing_time_of_day_is_one_missing_end(search):
    table = split("%H:%M")
    table["end_time"][3] = "unknown"
    found = search(table)
    # The eight customers are given the median of the other five lengths.
    assert found.storms[0].customer_hours == pytest.approx(CUSTOMER_HOURS - 8 * (610 - 145) / 60)


def test_a_bad_time_of_day_is_refused_by_its_row(search):
    table = split("%H%M")
    table["end_time"][3] = "1075"
    with pytest.raises(InputError, match=r"row 5: end '2024-03-16 10:75' is not a time"):
        search(table)


def test_a_zone_among_the_words_of_a_heading_is_used(search):
    found = search(
        {
            "Outage began (EST)": OFF,
            "UTC time restored": [on + timedelta(hours=5) for on in ON],
            "ci": CUSTOMERS,
        }
    )
    assert (found.storms[0].start.hour, found.storms[0].customer_hours) == (23, pytest.approx(CUSTOMER_HOURS))


RECORDS = {"start": OFF, "end": ON, "customers": CUSTOMERS}
WORK = {"start": OFF[:2], "end": ON[:2], "customers": [7000, 9000]}


@pytest.mark.parametrize(
    ("heading", "fault", "work"),
    [
        ("InterruptionClass", "Fault", "Scheduled"),
        ("Art", "Unplanned", "Planned outage"),
        ("Reason for outage", "Tree", "Planned work"),
        ("Planned outage?", "N", "Y"),
        ("IS_UNPLANNED", 1, 0),
        ("Planned/Unplanned", "U", "P"),
    ],
)
def test_planned_work_is_left_out_whatever_its_column_is_called(search, heading, fault, work):
    found = search(RECORDS | {heading: fault}, WORK | {heading: work})
    assert_the_faults(found)
    assert heading in found.warnings[0]


def test_a_repair_that_is_scheduled_is_no_planned_outage(search):
    assert_the_faults(search(RECORDS | {"Status": "Repair scheduled", "Crew": "Planned"}))


def test_codes_for_planned_work_are_asked_about_and_can_be_mapped(search):
    tables = RECORDS | {"planned": "A"}, WORK | {"planned": "B"}
    assert "--map values.planned.A=yes" in search(*tables).warnings[0]
    found = search(*tables, values={"planned": {"A": "no", "B": "yes"}})
    assert_the_faults(found)
    assert found.warnings == ()


def test_numbered_stages_of_one_incident_add_up(search):
    stages = {
        "incident_id": "a",
        "Restoration stage": [1, 2],
        "start": OFF[0],
        "end": ON[:2],
        "customers": 205,
    }
    rest = {key: cells[1:] for key, cells in RECORDS.items()} | {"incident_id": list("bcdef")}
    assert search(stages, rest).storms[0].peak_customers_out == 2000


def test_a_mapped_column_is_never_doubted(search):
    table = {"a": ON, "b": OFF, "customers": 5000, "customers_affected": 3, "n": [n / 2 for n in CUSTOMERS]}
    found = search(table, columns={"start": "b", "end": "a", "customers": "n"}, scale={"customers": 2})
    assert_the_faults(found)
    assert found.warnings == ()


def test_a_date_and_its_time_are_mapped_as_a_list(search):
    table = dict(zip("abcde", split("%H%M").values(), strict=True))
    found = search(table, columns={"start": ["a", "b"], "end": ["c", "d"], "customers": "e"})
    assert_the_faults(found)
    assert found.warnings == ()


@pytest.mark.parametrize(
    ("table", "message"),
    [
        (
            {"start": OFF, "ETR": ON, "customers": CUSTOMERS},
            r"(?s)no end.*'customers': 410, 35.*columns.end=",
        ),
        ({"start": OFF, "Outage length": MINUTES, "customers": CUSTOMERS}, "no end or duration_h"),
        ({"start": OFF, "end": ON, "a": CUSTOMERS, "b": MINUTES}, "several could count.*'a', 'b'"),
        ({"start": OFF, "end": ON, "Customers served": 5000}, "has no column customers"),
        ({"start": OFF, "end": ON, "Homes, residential": 5, "Commercial customers": 2}, "several could"),
        ({"date": OFF, "customers": CUSTOMERS, "cause": "Tree"}, "no end or duration_h"),
        ({"end": ON, "customers": CUSTOMERS}, "has no start"),
        (RECORDS | {"caus": "Planned repair"}, "Did you mean 'cause'"),
    ],
)
def test_records_that_leave_doubt_are_refused(search, table, message):
    with pytest.raises(InputError, match=message):
        search(table)


def test_a_small_first_outage_that_is_in_the_peak_is_in_the_total(search):
    (storm,) = search(RECORDS, {"start": [START], "end": ON[:1], "customers": 9}).storms
    assert (storm.peak_customers_out, storm.customers_interrupted, storm.outages) == (2009, 2009, 7)


def test_an_end_in_the_wrong_month_is_named(search):
    found = search(RECORDS, {"start": OFF[:1], "end": [ON[0] + timedelta(31)], "customers": 50})
    assert "Check the dates in row 8" in found.warnings[0]


@pytest.mark.parametrize(
    ("table", "served"),
    [
        ({"Polled": TIMES, "geoid": 48201, "qty": OUT}, None),
        ({"time": TIMES, "customers_out": AFFECTED, "Total customers off": AFFECTED, "Remaining": OUT}, None),
        ({"Zeit": TIMES, "Betroffen": AFFECTED, "Ohne Strom": OUT}, None),
        (
            {"time": TIMES, "affected": AFFECTED, "Customers restored": RESTORED, "Without power now": OUT},
            None,
        ),
        ({"time": TIMES, "affected": AFFECTED, "Customers restored": RESTORED, "accounts": 4000}, 4000),
        ({"interval_start": TIMES, "outageCount": OUT, "trackedCount": 4000, "pct out": 3}, 4000),
        ({"As at": serial(TIMES), "customers": 4000, "Impacted": OUT}, 4000),
        ({"time": TIMES, "Homes": 4000, "out": OUT, "Restoration time": TIMES[-1]}, 4000),
        ({"Date": dates(TIMES), "Hour": [time.hour for time in TIMES], "out": OUT}, None),
    ],
    ids=lambda table: ",".join(table) if isinstance(table, dict) else "",
)
def test_curves_are_read_by_their_words_and_cells_with_a_warning(history, table, served):
    found = history(GALE, text(table))
    (curve,) = found.curves
    assert (curve.customers_out.tolist(), curve.time_h[-1], curve.storm.customers) == (OUT, 22, served)
    assert found.warnings


def test_customers_served_are_used_beside_customers_affected(history):
    (curve,) = history(GALE, text({"time": TIMES, "customersServed": 4000, "customersAffected": OUT})).curves
    assert (curve.customers_out.tolist(), curve.storm.customers) == (OUT, 4000)


def test_a_constant_column_that_says_nothing_is_offered_but_not_used(history):
    found = history(GALE, text({"time": TIMES, "out": OUT, "Anschluesse": 4000}))
    assert found.curves[0].storm.customers is None
    assert "--map columns.customers_served=Anschluesse" in found.warnings[0]


@pytest.mark.parametrize(
    ("table", "message"),
    [
        ({"time": TIMES, "Customers affected": AFFECTED}, "never falls"),
        ({"time": TIMES, "Percent out": OUT}, "--map columns.customers_out="),
        ({"time": TIMES, "a": OUT, "b": OUT[::-1]}, "several could count"),
        ({"when": "noon", "out": OUT}, "(?s)no column of times.*'when': noon"),
    ],
)
def test_curves_that_leave_doubt_are_refused(history, table, message):
    with pytest.raises(InputError, match=message):
        history(GALE, text(table))


HALF = [out // 2 for out in OUT]
ELM, OAK = {"time": TIMES, "county": "Elm", "out": OUT}, {"time": TIMES, "county": "Oak", "out": HALF}
BOTH = [one + other for one, other in zip(OUT, HALF, strict=True)]
LATER = [time + timedelta(seconds=1) for time in TIMES]


@pytest.mark.parametrize(
    "table",
    [
        {"When": TIMES, "Elm County": OUT, "Oak County": HALF},
        {"When": TIMES, "Elm County, Ohio": OUT, "Oak County, Ohio": HALF},
        {"When": TIMES, "Elm out": OUT, "Oak out": HALF, "Total": BOTH},
        {"County": ["Elm", "Oak"]} | {str(time): pair for time, *pair in zip(TIMES, OUT, HALF, strict=True)},
    ],
)
def test_a_column_for_each_area_or_for_each_time(history, table):
    found = history(IN_ELM + f"gale,Oak,30,6,{START}\n", text(table))
    assert [curve.customers_out.tolist() for curve in found.curves] == [OUT, HALF]
    assert history(GALE, text(table)).curves[0].customers_out.tolist() == BOTH


def test_a_column_for_each_storm(history):
    storms = "storm,gust_m_s,duration_h\nAda,30,6\nBo,25,6\n"
    found = history(storms, text({"Elapsed hrs": range(12), "Bo": HALF, "Ada": OUT}))
    assert [curve.customers_out.tolist() for curve in found.curves] == [OUT, HALF]


def test_areas_are_found_by_the_names_that_the_storms_table_has(history):
    tables = ({"time": TIMES, "Gemeinde": one["county"], "out": one["out"]} for one in (OAK, ELM))
    assert history(IN_ELM, text(*tables)).curves[0].customers_out.tolist() == OUT


def test_a_row_of_totals_is_not_added_to_its_areas(history):
    found = history(GALE, text(ELM, OAK, {"time": TIMES, "county": "All counties", "out": BOTH}))
    assert found.curves[0].customers_out.tolist() == BOTH


@pytest.mark.parametrize("times", [TIMES, LATER])
@pytest.mark.parametrize("heading", ["Provider", "Town", "Netz"])
def test_the_parts_of_an_area_are_added_up(history, heading, times):
    storms = f"storm,area,gust_m_s,duration_h,start,customers\ngale,Elm,30,6,{START},5000\n"
    small = {"time": times, "county": "Elm", "out": [out // 10 for out in OUT], heading: "B", "served": 1000}
    found = history(storms, text(ELM | {heading: "A", "served": 4000}, small))
    assert found.curves[0].customers_out.max() == pytest.approx(990, abs=0.1)
    assert f"--map columns.part={heading}" in found.warnings[0]


def test_series_that_may_not_add_up_are_refused_until_they_are_mapped(history):
    outages = text(
        ELM | {"Feed": "web"}, ELM | {"Feed": "phone", "time": LATER, "out": [n // 10 for n in OUT]}
    )
    with pytest.raises(InputError, match="a separate series for each 'Feed': web, phone"):
        history(IN_ELM, outages)
    found = history(IN_ELM, outages, reading=mapped(where={"Feed": "web"}))
    assert (found.curves[0].customers_out.tolist(), found.warnings) == (OUT, ())
    found = history(IN_ELM, outages, reading=mapped(columns={"part": "Feed"}))
    assert (found.curves[0].customers_out.max(), found.warnings) == (pytest.approx(990, abs=0.1), ())


def test_two_series_of_like_size_are_not_taken_for_one(history):
    other = ELM | {"Feed": "b", "time": LATER, "out": [out * 4 // 5 for out in OUT]}
    with pytest.raises(InputError, match="a separate series for each 'Feed'"):
        history(IN_ELM, text(ELM | {"Feed": "a"}, other))


@pytest.mark.parametrize("cells", [["day", "night"] * 6, ["high" if out > 400 else "low" for out in OUT]])
def test_a_column_that_only_describes_the_readings_splits_nothing(history, cells):
    assert history(IN_ELM, text(ELM | {"Label": cells})).curves[0].customers_out.tolist() == OUT


@pytest.mark.parametrize(("each", "total"), [(4000, 4000), (1000, 2000)])
def test_parts_with_equal_customers_give_the_areas_unless_more_are_out(history, each, total):
    one = ELM | {"served": each}
    found = history(IN_ELM, text(one | {"utility": "A"}, one | {"utility": "B", "out": HALF}))
    assert (found.curves[0].storm.customers, found.curves[0].customers_out.tolist()) == (total, BOTH)


def test_a_share_under_an_areas_name_is_no_count(history):
    with pytest.raises(InputError, match="has no column customers_out"):
        history(IN_ELM, text({"time": TIMES, "Elm (%)": [out // 10 for out in OUT]}))


def test_a_column_of_another_county_is_not_taken_for_the_storms(history):
    with pytest.raises(InputError, match="has rows for Oak County, but the storms table has gale in Elm"):
        history(IN_ELM, text({"time": TIMES, "Oak County": OUT}))


def test_a_series_that_is_given_twice_is_read_once_with_a_warning(history):
    found = history(IN_ELM, text(ELM | {"Feed": "a"}, ELM | {"Feed": "b"}))
    assert found.curves[0].customers_out.tolist() == OUT
    assert "are read once" in found.warnings[0]


def test_a_utility_that_is_renamed_stays_one_series(history):
    found = history(IN_ELM, text(ELM | {"utility": ["Old"] * 4 + ["New"] * 8}))
    assert (found.curves[0].customers_out.tolist(), found.warnings) == (OUT, ())


@pytest.mark.parametrize(("heading", "one", "other"), [("State", "Ohio", "Iowa"), ("FIPS", 39001, 19001)])
def test_two_counties_of_one_name_are_never_mixed(history, heading, one, other):
    outages = text(ELM | {heading: one}, {"time": TIMES[2:4], "county": "Elm", "out": 7, heading: other})
    with pytest.raises(InputError, match=f"{one}, {other}. Choose one with --map where.{heading}={one}"):
        history(IN_ELM, outages)
    storms = f"storm,area,{heading},gust_m_s,duration_h,start\ngale,Elm,{one},30,6,{START}\n"
    assert history(storms, outages).curves[0].customers_out.tolist() == OUT


def test_a_region_may_span_two_states(history):
    tables = (one | {"region": "Elm", "state": state} for one, state in ((ELM, "Ohio"), (OAK, "Iowa")))
    outages = text(*({key: cells for key, cells in one.items() if key != "county"} for one in tables))
    assert history(IN_ELM, outages).curves[0].customers_out.tolist() == BOTH


def test_two_counties_of_one_name_each_have_a_curve(history):
    outages = text(ELM | {"state": "Ohio"}, ELM | {"state": "Iowa", "out": HALF})
    storms = "storm,area,state,gust_m_s,duration_h,start\n"
    storms += f"gale,Elm,Ohio,30,6,{START}\ngale,Elm,Iowa,30,6,{START}\n"
    curves = {curve.storm.area: curve.customers_out.tolist() for curve in history(storms, outages).curves}
    assert curves == {"Elm, Ohio": OUT, "Elm, Iowa": HALF}
    assert history(GALE, outages).curves[0].customers_out.tolist() == BOTH


@pytest.mark.parametrize("days", [365, -365, 31])
@pytest.mark.parametrize("named", [{}, {"storm": "gale"}])
def test_a_reading_with_a_mistyped_date_is_left_out(history, days, named):
    times = [time + timedelta(days * (at == 8)) for at, time in enumerate(TIMES)]
    found = history(GALE, text({"time": times, "out": OUT} | named))
    assert found.curves[0].customers_out.tolist() == OUT[:8] + OUT[9:]
    assert not named or f"{times[8]:%Y-%m-%d %H:%M}" in found.warnings[0]


def test_readings_that_begin_days_late_are_kept_if_they_fall(history):
    days = [START + timedelta(5 + day) for day in range(10)]
    (curve,) = history(GALE, text({"time": days, "out": OUT[2:]})).curves
    assert (curve.began_late, curve.time_h[0], curve.customers_out.tolist()) == (True, 120, OUT[2:])
    with pytest.raises(InputError, match="outside every storm"):
        history(GALE, text({"time": days, "out": [5, 6] * 5}))


def test_storms_are_found_in_curves(search):
    times = [START + timedelta(hours=2 * at) for at in range(12 * 30)]
    out = [4] * 120 + [4 + out for out in OUT] + [4] * 100 + [800] + [4] * 127  # and one spike
    found = search({"time": times, "county": "Elm", "out": out}, {"time": times, "county": "Oak", "out": 1})
    (storm,) = found.storms
    assert (storm.name, storm.peak_customers_out, storm.duration_h) == ("2024-03-25", 905, 22)
    assert (storm.customer_hours, storm.outages, found.kind) == (2 * sum(OUT) + 5 * 22, None, "curves")
    assert search({"time": times[:50], "out": [4, 6] * 25}).storms == ()


def test_one_long_recovery_is_a_storm_and_not_ordinary_days(search):
    days = [START + timedelta(day) for day in range(40)]
    (storm,) = search({"time": days, "out": [round(9000 * 0.93**day) for day in range(40)]}).storms
    assert storm.peak_customers_out == 9000


def test_a_storms_table_is_read_by_its_words_or_its_mapping(history):
    storms = "Named event,Max wind gust (km/h),Wind duration in minutes,Onset,Homes served\n"
    storms += f"gale,108,360,{START},4000\n"
    found = history(storms, text(ELM))
    storm = found.curves[0].storm
    assert (storm.gust_m_s, storm.duration_h, storm.customers) == pytest.approx((30, 6, 4000))
    assert 'columns.gust_km_h = "Max wind gust (km/h)"' in found.warnings[0]
    columns = {"storm": "a", "gust_km_h": "b", "start": "c"}
    reading = mapped("storms.csv", columns=columns, defaults={"duration_h": 6})
    found = history(f"a,b,c\ngale,108,{START}\n", text(ELM), reading=reading)
    assert (found.curves[0].storm.gust_m_s, found.curves[0].time_h[-1], found.warnings) == (30, 22, ())


def test_the_mapping_reaches_a_plain_track(history, tmp_path):
    (tmp_path / "own.csv").write_text("t,x,y,w\n2024-03-15 12:00,-80,17,90\n2024-03-17 12:00,-80,25,90\n")
    reading = mapped("own.csv", columns={"time": "t", "lon": "x", "lat": "y", "wind_kt": "w"})
    assert history("storm,track\nZed,own.csv\n", text(ELM), reading=reading).curves[0].time_h[0] == 6


def test_each_of_many_storms_and_areas_has_its_own_part_of_a_running_series():
    starts = [START + timedelta(days=day) for day in (0, 1, 2)]
    storms = [(f"s{at}", f"a{area}", start, 30, 6) for area in range(20) for at, start in enumerate(starts)]
    readings = [
        (f"a{area}", time + timedelta(day), out * (area + day + 1))
        for area in range(20)
        for day in range(3)
        for time, out in zip(TIMES, OUT, strict=True)
    ]
    found = read_history(
        pd.DataFrame(storms, columns=["storm", "area", "start", "gust_m_s", "duration_h"]),
        pd.DataFrame(readings[::-1], columns=["area", "time", "out"]),
    )
    peaks = [(curve.customers_out + curve.background).max() for curve in found.curves]
    assert peaks[::3] == [900 * (area + 1) for area in range(20)]
    assert {len(curve.time_h) for curve in found.curves} == {12}
