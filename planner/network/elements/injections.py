"""Loads, sources, batteries and shunts of a pandapower net."""

import re
from collections.abc import Iterator

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.elements.draft import Draft, Elements, stack
from planner.network.grid import Batteries, Loads, Shunts, Sources
from planner.tables.columns import Texts

UNLIMITED_MW = 1e6  # pandapower writes 1e9 for "no limit"


def read_loads_and_sources(draft: Draft) -> tuple[Loads, Sources]:
    loads, sources = [], [_external_grids(draft)]
    for table in ("gen", "sgen", "asymmetric_sgen"):
        units = draft.in_service(table, "bus")
        p_mw, q_mvar = _power(units)
        capacity_mw = _capacity(units, p_mw)
        consumes = (p_mw < 0) & (capacity_mw <= 0)
        units.note(consumes, "Generators with negative output count as loads")
        loads.append(_loads(units.where(consumes), -p_mw[consumes], -q_mvar[consumes]))
        sources.append(_units(units.where(~consumes), capacity_mw[~consumes], p_mw[~consumes]))
    ordinary = []
    for elements, p_mw, q_mvar in _demands(draft):
        feeds = p_mw < 0
        elements.note(feeds, "Negative loads count as generators that cannot run an island")
        if elements.table != "load":
            elements.note(~feeds, f"{p_mw[~feeds].sum():.4g} MW outside the load table is counted as load")
        ordinary.append(_loads(elements.where(~feeds), p_mw[~feeds], q_mvar[~feeds]))
        sources.append(_units(elements.where(feeds), -p_mw[feeds], -p_mw[feeds]))
    return stack(ordinary + loads), stack(sources)


def read_batteries(draft: Draft) -> Batteries:
    units = draft.in_service("storage", "bus")
    max_e_mwh, min_e_mwh = (
        units.numbers("max_e_mwh", np.nan, minimum=0),
        units.numbers("min_e_mwh", 0.0, minimum=0),
    )
    units.refuse(np.isinf(max_e_mwh), "max_e_mwh is infinite. Give its capacity")
    units.note(np.isnan(max_e_mwh), "Taken to hold no energy, having no max_e_mwh")
    max_e_mwh = np.where(np.isnan(max_e_mwh), min_e_mwh, max_e_mwh)
    soc_percent = units.numbers("soc_percent", np.nan, minimum=0)
    units.refuse(soc_percent > 100, "soc_percent is over 100, so it is fuller than its capacity. Lower it")
    units.refuse(min_e_mwh > max_e_mwh, "min_e_mwh exceeds max_e_mwh. Correct one of them")
    units.note(np.isnan(soc_percent), "Assumed to start full, having no soc_percent")
    units.note((soc_percent > 0) & (soc_percent <= 1), "Almost empty, since soc_percent runs from 0 to 100")
    start_e_mwh = np.nan_to_num(soc_percent, nan=100.0) / 100 * max_e_mwh
    units.note(start_e_mwh < min_e_mwh - 1e-9, "Taken to start at min_e_mwh, since soc_percent is below it")

    max_p_mw, min_p_mw = units.numbers("max_p_mw", np.nan), units.numbers("min_p_mw", np.nan)
    units.refuse(min_p_mw > max_p_mw, "min_p_mw exceeds max_p_mw. Discharging is negative")
    stated_mw = np.fmax(np.abs(max_p_mw), np.abs(min_p_mw))
    rated_mw = np.where(stated_mw > 0, stated_mw, units.numbers("sn_mva", np.abs(units.numbers("p_mw", 0.0))))
    units.note(
        np.isnan(max_p_mw + min_p_mw) & (rated_mw > 0),
        "A missing min_p_mw or max_p_mw is taken from the other, from sn_mva or from p_mw",
    )
    discharge_mw = np.clip(np.where(np.isnan(min_p_mw), rated_mw, -min_p_mw), 0, UNLIMITED_MW)
    units.note(discharge_mw == 0, "Cannot discharge until min_p_mw is given a negative value")
    return Batteries(
        asset=draft.add_assets(units, "battery"),
        bus=units.bus(),
        charge_mw=np.clip(np.where(np.isnan(max_p_mw), rated_mw, max_p_mw), 0, UNLIMITED_MW),
        discharge_mw=discharge_mw,
        min_e_mwh=min_e_mwh,
        max_e_mwh=max_e_mwh,
        start_e_mwh=np.maximum(start_e_mwh, min_e_mwh),
        forming=units.flags("forming", True),
        behind_the_meter=np.zeros(len(max_e_mwh), np.bool_),
    )


def read_shunts(draft: Draft) -> Shunts:
    shunts = draft.in_service("shunt", "bus")
    shunts.note(shunts.numbers("p_mw", 0.0) != 0, "The active power of shunts is not counted as load")
    bus_kv = draft.vn_kv[shunts.bus()]
    scale = shunts.numbers("step", 1.0) * (bus_kv / shunts.numbers("vn_kv", bus_kv, minimum=1e-9)) ** 2
    return Shunts(shunts.bus(), -shunts.numbers("q_mvar", 0.0) * scale)


def _power(elements: Elements) -> tuple[Floats, Floats]:
    phases = ("_a", "_b", "_c") if elements.table.startswith("asymmetric") else ("",)
    scaling = elements.numbers("scaling", 1.0)
    p_mw = np.sum([elements.numbers(f"p{phase}_mw") for phase in phases], axis=0)
    q_mvar = np.sum([elements.numbers(f"q{phase}_mvar", 0.0) for phase in phases], axis=0)
    elements.note((scaling == 0) & (p_mw != 0), "Set to no power by a scaling of 0")
    elements.refuse(np.isinf(scaling), "scaling is not finite. Give a number")
    return p_mw * scaling, q_mvar * scaling


def _demands(draft: Draft) -> Iterator[tuple[Elements, Floats, Floats]]:
    for table in ("load", "asymmetric_load"):
        loads = draft.in_service(table, "bus")
        yield loads, *_power(loads)
    motors = draft.in_service("motor", "bus")
    share = motors.numbers("loading_percent", 100.0) / motors.numbers(
        "efficiency_percent", 100.0, minimum=1e-9
    )
    p_mw = motors.numbers("pn_mech_mw") * share * motors.numbers("scaling", 1.0)
    yield motors, p_mw, p_mw * np.tan(np.arccos(np.minimum(motors.numbers("cos_phi", 1.0, minimum=1e-9), 1)))
    for table in ("ward", "xward"):
        wards = draft.in_service(table, "bus")
        wards.note(np.ones(len(wards), bool), "Ward equivalents count as their power at nominal voltage")
        p_mw = wards.numbers("ps_mw", 0.0) + wards.numbers("pz_mw", 0.0)
        yield wards, p_mw, wards.numbers("qs_mvar", 0.0) + wards.numbers("qz_mvar", 0.0)


def _profile(elements: Elements) -> Ints:
    rows = elements.numbers("shape", 0.0) if elements.draft.shapes else np.zeros(len(elements))
    return rows.astype(np.int64)


def _loads(elements: Elements, p_mw: Floats, q_mvar: Floats) -> Loads:
    return Loads(
        id=tuple(elements.ids),
        name=tuple(elements.text("name")),
        bus=elements.bus(),
        p_mw=p_mw,
        q_mvar=q_mvar,
        profile=_profile(elements),
        priority=np.ones(len(elements)),
        critical=np.zeros(len(elements), dtype=bool),
        customers=elements.numbers("customers", 1.0, minimum=0),
        customer_class=("",) * len(elements),
        group=("",) * len(p_mw),
    )


def _external_grids(draft: Draft) -> Sources:
    grids = draft.in_service("ext_grid", "bus")
    limit_mw = grids.numbers("max_p_mw", np.inf)
    grids.note(limit_mw <= 0, "Cannot supply anything, since max_p_mw is not positive")
    capacity_mw = np.where(limit_mw < UNLIMITED_MW, np.maximum(limit_mw, 0), np.inf)
    return _sources(grids, "grid", capacity_mw, np.zeros(len(grids)), np.ones(len(grids), bool))


def _capacity(units: Elements, p_mw: Floats) -> Floats:
    """A unit that can be dispatched offers its limit. Any other offers what it produces."""
    limit_mw = units.numbers("max_p_mw", np.nan)
    if units.table != "gen":
        usable = units.flags("controllable", False) & (limit_mw < UNLIMITED_MW)
        return np.maximum(np.where(usable, limit_mw, p_mw), 0)
    unknown, slack = ~(limit_mw < UNLIMITED_MW), units.flags("slack", False)
    units.note(unknown & ~slack, "Limited to their scheduled output, having no max_p_mw")
    units.note(unknown & slack, "Taken to have no limit, being a slack generator without max_p_mw")
    return np.maximum(np.where(unknown, np.where(slack, np.inf, p_mw), limit_mw), 0)


def _units(units: Elements, capacity_mw: Floats, p_mw: Floats) -> Sources:
    kind = np.array([_technology(word) for word in units.words("type")], dtype=object)
    forming = ((units.table == "gen") & (kind == "generator")) | units.flags("slack", False)
    return _sources(units, kind, capacity_mw, p_mw, forming)


def _technology(word: str) -> str:
    if re.search(r"pv|solar|photovolt", word):
        return "pv"
    return "wind" if re.search(r"wind|^w[pt]$", word) else "generator"


def _sources(
    units: Elements, kind: str | Texts, capacity_mw: Floats, p_mw: Floats, forming: Bools
) -> Sources:
    return Sources(
        asset=units.draft.add_assets(units, kind),
        bus=units.bus(),
        max_p_mw=capacity_mw,
        scheduled_p_mw=p_mw,
        profile=_profile(units),
        forming=units.flags("forming", forming),
        vm_pu=units.numbers("vm_pu", 1.0),
    )
