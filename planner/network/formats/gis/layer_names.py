"""What a layer's name suggests that it holds. These are only guesses, and are always shown as such."""

import re
from collections.abc import Collection

from planner.study.sections.gis import Role
from planner.tables.headings import heading_words

# Each pattern is sought at the start of a word. The first role that fits is taken, so that `line_fuses` are
# devices and `customer_switches` are too.
_WORDS: dict[Role, str] = {
    "devices": r"device|switch|fuse|recloser|breaker|sectionali[sz]er|open_?point|interrupt|schalter|chave",
    "regulators": r"regulat|regulad",
    "poles": r"pole|poteau",
    "sources": r"source|substation|umspann|subestac|subs?$|subs?_",
    "transformers": r"(dist[a-z]*)?transf|trafo|xf(m|r)|(tr|tx|dt)s?($|_)",
    "loads": r"load|customer|meter|service_?point|consumer|client|billing|account",
    "lines": r"[a-z]*(line|conductor|primary)|ligne|linha|leitung|cable|kabel|feeder|circuit|span|tronc",
}
# Neither a town's streets nor another network's lines should pass for the feeders.
_FOREIGN = r"street|road|coast|shore|centre|center|contour|water|gas|pipe|rail|bound|transmission|htb|light"
_SECONDARY = (
    r"sec($|_|ondar|undar|oh|ug)|(lv|bt|ns)($|_)|low_?volt|ba(ja|ixa|sse)|niederspann"
    r"|service_?(drop|line|wire)"
)
_PRIMARY = r"(mv|mt|hv|hta|ms|pri)($|_|oh|ug)"
_OVERHEAD = r"overhead|aer(ial|ien|eo|ea)|freileitung|(pri|sec)?oh($|_|elec|pri|line|cond)"
_BURIED = r"underground|buried|souterrain|subterr|soterr|(pri|sec)?ug($|_|elec|pri|line|cond|cable)"
_CABLE = r"cable|kabel"


def _says(pattern: str, name: str) -> bool:
    return bool(re.search(rf"(^|_)({pattern})", "_".join(heading_words(name))))


def suggested_role(name: str, among: Collection[Role] = _WORDS) -> Role | None:
    if is_foreign(name) or is_secondary(name):
        return None
    named = next((role for role, words in _WORDS.items() if role in among and _says(words, name)), None)
    return named or ("lines" if _says(f"{_PRIMARY}|{_OVERHEAD}|{_BURIED}", name) else None)


def is_billing(name: str) -> bool:
    return _says(r"customer|meter|consumer|client|bill|account", name)


def is_foreign(name: str) -> bool:
    return bool(re.search(_FOREIGN, "_".join(heading_words(name))))


def is_secondary(name: str) -> bool:
    """Low-voltage lines and their devices. Loads and transformers may well have such a word in their name."""
    serves = any(_says(_WORDS[role], name) for role in ("loads", "transformers", "sources", "poles"))
    return _says(_SECONDARY, name) and not serves


def is_overhead(name: str) -> bool | None:
    """An aerial cable is overhead. None where the name says neither, or both."""
    overhead, buried = _says(_OVERHEAD, name), _says(_BURIED, name)
    return overhead if overhead != buried else False if _says(_CABLE, name) and not overhead else None
