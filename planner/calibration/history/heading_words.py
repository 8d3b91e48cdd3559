"""The words within a heading, and what they say about its column."""

import re
import unicodedata
from enum import IntEnum
from functools import cache

Words = frozenset[str]


def _set(text: str) -> Words:
    return frozenset(text.split())


CLOCK = _set("date time timestamp datetime dt dttm ts stamp utc gmt local hour")
STARTED = _set("start started starting begin began beginning onset interrupted occurred tripped")
ENDED = _set("restored restoration restore end ended ending finish finished energised energized")
LOGGED_START = _set("reported report created creation opened logged received raised detected call")
LOGGED_END = _set("closed close resolved cleared completed completion complete")
GOES_OFF, COMES_ON = _set("off out from lost loss"), _set("on in to until back")
OUTAGE = _set("outage interruption incident fault failure cut event trip ticket job")
READ_AT = _set("updated update modified scraped recorded observed snapshot polled retrieved fetched run")
FORESEEN = _set(
    "est estimated estimate eta etr ert etor expected projected predicted forecast target planned scheduled "
    "crew dispatch dispatched arrival arrived assigned next"
)
DURATION = _set("duration length lasted dur")

CUSTOMER = _set("customer cust account acct meter consumer premise household home member client connection")
OUT_NOW = _set("current currently now remaining still active")
OUT = _set("out off without dark") | OUT_NOW
AFFECTED = _set("affected impacted interrupted ci lost cumulative aff")
SERVED = _set("served serviced tracked base connected supplied")
SOME = _set("critical medical priority vulnerable key life residential commercial industrial business new")
TOTAL = _set("total totals all overall statewide system systemwide")
NUMBER = _set("number no num nbr nr count n qty")
CODE = _set("id code ref reference key fips geoid zip zipcode postcode postal index unnamed row")
MEASURE = _set(
    "percent pct percentage share fraction ratio rate per kw mw kwh mwh kva kv load voltage minute min "
    "hour hr second day week month year cmi cml chi saidi saifi caidi wind gust temperature temp rain "
    "lat lon latitude longitude x y crew call pole cost population phase stage step with on online"
)

AREA = _set("area county parish district division region municipality zone town city borough township place")
STATE, AREA_CODE = _set("state province country territory"), _set("fips geoid")
PART = _set(
    "utility company provider operator supplier distributor cooperative coop feeder circuit substation "
    "zip zipcode postcode postal"
)
CAUSE, SORT = _set("cause reason"), _set("type category class classification kind nature")
PLANNED, UNPLANNED = _set("planned scheduled prearranged"), _set("unplanned unscheduled forced")
STEP = _set("stage step")

_KNOWN = frozenset().union(
    *(CLOCK, STARTED, ENDED, LOGGED_START, LOGGED_END, GOES_OFF, COMES_ON, OUTAGE, READ_AT, FORESEEN),
    *(DURATION, CUSTOMER, OUT, AFFECTED, SERVED, SOME, TOTAL, NUMBER, CODE, MEASURE, AREA, STATE, PART),
    *(CAUSE, SORT, PLANNED, UNPLANNED, STEP, _set("of and at as last first name power max peak storm sum")),
)
_WORD = re.compile(r"[A-Z]{2,}s(?![a-z])|[A-Z]+(?![a-z])|[A-Z]?[a-z]+|\d+|[^\W\dA-Za-z_]+")


class Count(IntEnum):
    """What a column of numbers counts, from the likeliest to be the customers who are out."""

    OUT = 0
    AFFECTED = 1  # which may be a running total
    CUSTOMERS = 2  # which may be those served
    RESTORED = 3
    UNSAID = 4
    SERVED = 5
    SOMETHING_ELSE = 6


def _unaccented(text: str) -> str:
    return re.sub("[\u0300-\u036f]", "", unicodedata.normalize("NFKD", text))


def name_key(name: str) -> str:
    """What two spellings of a storm's or an area's name share."""
    short = re.sub(r"(?i)\s+(county|parish)(?=$| ?[,(])", "", _unaccented(name))
    return re.sub(r"[\W_]+", "", short.casefold().replace("%", "percent")) or name


def written_words(heading: str) -> list[str]:
    """`numCustomersOut` has three."""
    text = _unaccented(heading).replace("%", " percent ").replace("#", " number ")
    return [word.casefold() for word in _WORD.findall(text)]


def singular(word: str) -> str:
    return word[:-1] if word not in _KNOWN and word.endswith("s") and word[:-1] in _KNOWN else word


@cache
def _taken_apart(word: str) -> tuple[str, ...]:
    """The known words that make up `customersout`, or none."""
    if singular(word) in _KNOWN:
        return (singular(word),)
    for cut in range(len(word) - 2, 1, -1) if len(word) < 50 else ():
        if singular(word[:cut]) in _KNOWN and (rest := _taken_apart(word[cut:])):
            return (singular(word[:cut]), *rest)
    return ()


def words_of(heading: str) -> Words:
    # In "time in UTC" and "start (EST)" the last words name a zone.
    text = re.sub(r"(?<=.)( in (utc|gmt|local( time)?)| est)$", "", " ".join(written_words(heading)))
    text = re.sub(r"\bde ?energi[sz][a-z]+", "interrupted", text)
    return frozenset(part for word in text.split() for part in _taken_apart(word) or (word,))


def has_known_word(heading: str) -> bool:
    return bool(words_of(heading) & _KNOWN)


def is_vague(words: Words) -> bool:
    """Whether a heading may count other things than customers, as `Feeders out` does."""
    others = words - _KNOWN - {"supply", "service"} or words & (AREA | PART)
    return not words & CUSTOMER and bool(others or words <= OUT_NOW)


def count_of(words: Words) -> Count:
    if words & (MEASURE | DURATION | CODE - SOME) or (words & CLOCK and not words & CUSTOMER):
        return Count.SOMETHING_ELSE
    if words & ENDED:
        return Count.OUT if "not" in words else Count.RESTORED
    if words & (OUT - OUT_NOW) or (words & OUT_NOW and words & AFFECTED):
        return Count.OUT
    if words & AFFECTED:
        return Count.AFFECTED
    if words & SERVED:
        return Count.SERVED
    if words & CUSTOMER:
        return Count.OUT if words & OUTAGE else Count.CUSTOMERS
    if words & (AREA | STATE | PART | CAUSE | SORT | OUTAGE) and words & (NUMBER - {"count"}):
        return Count.SOMETHING_ELSE
    return Count.OUT if words & OUT_NOW and not words & OUTAGE else Count.UNSAID
