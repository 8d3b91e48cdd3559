import random
from pathlib import Path

import numpy as np
import pytest

from planner.errors import InputError
from planner.hazards.cyclone.tracks import read_track

SHARED = Path(__file__).parents[4] / "shared" / "data" / "tracks"
TAIL = ", TS, 34, NEQ, 0, 0, 0, 0, 1004, 200, {}, 0, 0, S, 0, , 0, 0, TEST\n"
ATCF = (
    "SH, 05, 2020123118,   , BEST, 0, 170S, 1795E, 60, 980" + TAIL.format(0)
    + "SH, 05, 2020123118,   , BEST, 0, 170S, 1795E, 60, 980" + TAIL.format(20)
    + "SH, 05, 2021010102, 30, BEST, 0, 175S, 1795W, 70, 0, TS\n"
)  # fmt: skip
HURDAT2 = """AL012000, ANA, 2,
20000801, 0000,  , TS, 20.0N,  60.0W,  40, 1000
20000801, 0615, L, TS, 20.5N,  61.0W,  50, -999
AL012006, ANA, 2,
20060801, 0000,  , TS, 20.0N,  60.0W,  45, 1000
20060801, 0600,  , TS, 20.5N,  61.0W,  65,  990
"""
IBTRACS = """SID,NAME,ISO_TIME,LAT,LON,USA_WIND,TOKYO_WIND,TOKYO_LAT
 , , ,degrees_north,degrees_east,kts,kts,degrees_north
2001A,BO,2001-08-01 00:00:00,20.0,130.0,80,70,20.2
2001A,BO,2001-08-01 03:00:00,20.2,129.7, , ,
2001A,BO,2001-08-01 06:00:00,20.4,129.4,90,75,20.6
"""
TABLE = "time,lon,lat,wind_kt\n2020-01-01 08:00+08:00,114,20,50\n2020-01-01 06:00,113,21,60\n"


@pytest.fixture
def read(tmp_path):
    def run(text, *choice):
        (tmp_path / "track.txt").write_text(text)
        return read_track(tmp_path / "track.txt", *choice)

    return run


@pytest.mark.skipif(not SHARED.is_dir(), reason="the public tracks are not beside the checkout")
@pytest.mark.parametrize(
    ("file", "storm", "wind_kt", "pressure_hpa"),
    [
        ("atcf/bwp092012.dat", "vicente", 115, 937),
        ("atcf/bal092008.dat", "AL092008", 125, 935),
        ("hurdat2/hurdat2_ike_harvey_maria_ian.txt", "Ike", 125, 935),
        ("hurdat2/hurdat2_ike_harvey_maria_ian.txt", "Harvey", 115, 937),
        ("hurdat2/hurdat2_ike_harvey_maria_ian.txt", "Maria 2017", 150, 908),
        ("hurdat2/hurdat2_ike_harvey_maria_ian.txt", "AL092022", 140, 937),
        ("ibtracs/ibtracs.SA.list.v04r00.csv", "2004086S29318", 75, 981),
    ],
)
def test_public_tracks_have_the_peaks_in_their_files(file, storm, wind_kt, pressure_hpa):
    track = read_track(SHARED / file, storm)
    assert (track.wind_kt.max(), np.nanmin(track.pressure_hpa)) == (wind_kt, pressure_hpa)
    assert (np.diff(track.hour) > 0).all()


def test_a_southern_storm_crosses_the_date_line_and_the_new_year(read):
    track = read(ATCF)
    assert track.hour.tolist() == [0, 8.5]
    assert (track.lon.tolist(), track.lat.tolist()) == ([179.5, 180.5], [-17, -17.5])
    assert track.radius_km == pytest.approx([37.04, np.nan], nan_ok=True)
    assert np.isnan(track.pressure_hpa[1])


def test_a_name_used_twice_needs_its_year(read):
    with pytest.raises(InputError, match=r"2 storms called ANA.*AL012000 ANA, AL012006 ANA"):
        read(HURDAT2, "Ana")
    assert read(HURDAT2, "ana 2000").hour.tolist() == [0, 6.25]


def test_each_agency_has_its_own_winds_positions_and_averaging(read):
    usa, tokyo = read(IBTRACS), read(IBTRACS, None, "tokyo")
    assert (usa.wind_kt.tolist(), usa.lat[0], usa.averaging_min) == ([80, 90], 20.0, 1)
    assert (tokyo.wind_kt.tolist(), tokyo.lat[0], tokyo.averaging_min) == ([70, 75], 20.2, 10)


def test_a_plain_table_may_have_time_zones(read):
    assert read(TABLE).hour.tolist() == [0, 6]


def test_other_columns_of_a_table_are_noted(read):
    assert "not used: 'basin'" in read(TABLE.replace("\n", ",basin\n")).notes[-1]


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("", "is not a best track"),
        (ATCF.replace("175S", "175N"), "line 3: is 3,8.. km"),
        (ATCF.replace("175S", "175"), "line 3: '175' is not a position"),
        (ATCF.replace("60", "65", 1), "line 2: it has the time of line 1"),
        (ATCF.replace("BEST", "OFCL"), "is a forecast"),
        (ATCF.replace(" 70,", " 700,"), "wind_kt is 700"),
        (HURDAT2[: HURDAT2.index("20000801, 0615")], "has 1 rows of 2"),
        (IBTRACS[:-9], "line 5: does not fit the header"),
        (TABLE.replace("2020-01-01 06", "01/13/20200 06"), "is not a time like"),
        (TABLE.replace("2020-01-01 06", "01/02/2020 06"), "line 3: .* the day or the month first"),
    ],
)
def test_a_malformed_track_is_refused(read, text, message):
    with pytest.raises(InputError, match=message):
        read(text)


@pytest.mark.parametrize("text", [ATCF, HURDAT2[: HURDAT2.index("AL012006")], IBTRACS, TABLE])
def test_a_mutated_track_is_sound_or_refused(read, text):
    rng = random.Random(1)
    for _ in range(150):
        at = rng.randrange(len(text))
        junk = rng.choice(["", ",", "\n", '"', "-", "9", "²", "nan", "1e999", "9" * 400])
        try:
            track = read(text[:at] + junk + text[at + rng.randrange(4) :])
        except InputError as error:
            assert "track.txt" in str(error)
        else:
            assert np.isfinite([track.lon, track.lat, track.wind_kt]).all()
            assert (np.diff(track.hour) > 0).all()


def test_a_row_of_nines_is_a_missing_value_but_999_hpa_is_a_pressure(read):
    track = read(
        "WP, 01, 2020010100, , BEST, 0, 100N, 1400E, 35, 999\n"
        "WP, 01, 2020010106, , BEST, 0, 100N, 1390E, 999, 990\n"
        "WP, 01, 2020010112, , BEST, 0, 100N, 1380E, 55, 9999\n"
    )
    assert track.wind_kt.tolist() == [35, 55]
    assert track.pressure_hpa == pytest.approx([999, np.nan], nan_ok=True)


@pytest.mark.parametrize(
    ("column", "first", "second", "minutes", "second_kt"),
    [
        ("BASIN", "SP", "SP", 10, 100),
        ("BASIN", "NA", "NA", 1, 100),
        ("WMO_AGENCY", "newdelhi", "newdelhi", 3, 100),
        ("WMO_AGENCY", "cphc", "tokyo", 1, 100 * 1.43 / 1.25),
    ],
)
def test_wmo_winds_are_averaged_as_the_responsible_agency_does(
    read, column, first, second, minutes, second_kt
):
    track = read(
        f"SID,{column},ISO_TIME,LAT,LON,WMO_WIND\n"
        f"A,{first},2020-01-01 00:00:00,15,179,80\nA,{second},2020-01-01 06:00:00,15,178,100\n"
    )
    assert track.averaging_min == minutes
    assert track.wind_kt == pytest.approx([80, second_kt])


@pytest.mark.parametrize(
    ("column", "message"), [("WMO_WIND", "WMO_AGENCY or BASIN"), ("GUST", "USA_WIND or WMO")]
)
def test_an_extract_that_cannot_work_names_the_columns_it_needs(read, column, message):
    with pytest.raises(InputError, match=message):
        read(f"SID,ISO_TIME,LAT,LON,{column}\nA,2020-01-01 00:00,15,179,80\nA,2020-01-01 06:00,15,178,90\n")


def test_a_table_may_have_us_dates_and_other_units(read):
    track = read(
        "Date,Time,Longitude,Latitude,Wind (km/h)\n"
        "8/12/2004,6:00 PM,-82,21,185.2\n8/13/2004,0:00,-82,22,92.6\n"
    )
    assert (track.start.month, track.hour.tolist(), track.wind_kt.tolist()) == (8, [0, 6], [100, 50])
