"""The headings that have one plain meaning in a storm history. Others are judged by words and cells."""

from collections.abc import Mapping, Sequence

Headings = Mapping[str, Sequence[str]]  # by column, with the plainest first


def _words(text: str) -> tuple[str, ...]:
    return tuple(text.split())


def _moments(stems: str) -> tuple[str, ...]:
    forms = ("{}", "{}_date_time", "{}_date", "{}_time", "{}_at", "date_{}", "time_{}", "outage_{}")
    return tuple(form.format(stem) for stem in stems.split() for form in (*forms, "outage_{}_time"))


_STORM = _words("storm_name storm_id event_name")
_AREA = _words("area_name county county_name parish district division region region_name municipality zone")
_SERVED = _words("customers_served total_customers customers_total customers_tracked accounts served meters")
_OUT = _words("num_customers_out cust_out customers_without_power customers_off accounts_out meters_out out")
_AFFECTED = _words(
    "customers_affected customers_interrupted affected_customers num_customers cust_affected affected ci"
)

STORMS: Headings = {
    "storm": (*_STORM, "name", "event"),
    "gust_m_s": _words("peak_gust_m_s max_gust_m_s wind_gust_m_s gust_speed_m_s"),
    "duration_h": ("storm_duration_h",),
    "track": _words("track_file best_track"),
    "track_id": _words("atcf_id sid"),
    "start": (*_moments("start began"), "date"),
    "area": _AREA,
    "customers": _SERVED,
    "lon": (),
    "lat": (),
}
OUTAGES: Headings = {
    "storm": _STORM,
    "area": _AREA,
    "time_h": _words("elapsed_h hour hours hours_since_start"),
    "time": (
        *_words("timestamp date_time date run_start_time as_of"),
        *_moments("recorded observed scraped updated"),
    ),
    "customers_out": _OUT,
    "served": ("customers", *_SERVED),
    "start": (*_moments("start started begin began off interrupted interruption"), "date_out", "time_out"),
    "end": _moments("end ended on restored restoration restore finish"),
    "duration_h": ("outage_duration_h",),
    "customers": ("customers_out", *_AFFECTED, *_OUT),
    "cause": _words("cause_description outage_cause cause_category cause_code reason"),
    "planned": _words("is_planned scheduled outage_type type category"),
    "id": _words("outage_id outage_number outage_no incident_id incident_number ticket ticket_id"),
    "updated": (*_moments("updated modified"), "last_updated", "last_update", "last_modified"),
    "asset": _words("asset_id device device_id equipment equipment_id"),
    "step": (),
    "part": (),
    "lon": (),
    "lat": (),
}
