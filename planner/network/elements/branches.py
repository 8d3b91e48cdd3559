"""Lines, couplers, series impedances and DC links of a pandapower net."""

from dataclasses import replace

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.network.elements.draft import Draft, Elements
from planner.network.elements.switches import Switches, device_of
from planner.network.grid import Branches

# Converted cases write "no rating" as 9900 MVA or 99999 kA. No real circuit comes near either limit.
IMPLAUSIBLE_MVA = 9_000.0
IMPLAUSIBLE_KA = 50.0
PER_UNIT_KV = 1.0  # the base of a case that has no real voltages, and so no real currents
USUAL_HZ = 50.0

_CABLES = ["cs", "cable", "ug", "underground"]
_OVERHEAD = ["ol", "oh", "ohl", "overhead"]


def plausible_rating(elements: Elements, rating_mva: Floats) -> Floats:
    known = (rating_mva > 0) & (rating_mva < IMPLAUSIBLE_MVA)
    elements.note(~known, "Taken to have no limit, since the rating is missing or a placeholder")
    return np.where(known, rating_mva, np.inf)


def circuits(elements: Elements) -> Floats:
    count = elements.numbers("parallel", 1.0, minimum=1)
    elements.note(count > 1, "Parallel circuits in one row fail together and are mended together")
    return count


def read_lines(draft: Draft, switches: Switches) -> Branches:
    lines = draft.connected("line", "from_bus", "to_bus")
    length_km = lines.numbers("length_km", minimum=0)
    placeholder = len(lines) > 1 and bool((length_km == 1).all())
    overhead, known = _construction(lines)
    asset = draft.add_assets(
        lines,
        "line",
        length_km=length_km,
        overhead=overhead,
        placeholder_length=placeholder,
        assumed_overhead=~known,
    )
    in_service = lines.flags("in_service", True)
    lines.note(~in_service, "Lines that are out of service are taken as normally open ties")
    vn_kv, parallel = draft.vn_kv[lines.bus("from_bus")], circuits(lines)
    ohm = (lines.numbers("r_ohm_per_km") + 1j * lines.numbers("x_ohm_per_km")) * length_km / parallel
    rating_mva = plausible_rating(lines, _circuit_mva(lines, vn_kv) * lines.numbers("df", 1.0) * parallel)
    farad = lines.numbers("c_nf_per_km", 0.0) * 1e-9 * length_km * parallel
    hertz = given if isinstance(given := draft.net.get("f_hz"), int | float) else USUAL_HZ
    series = _plain(lines, switches, asset, ohm / vn_kv**2, rating_mva, in_service)
    return replace(series, charging_mvar=2 * np.pi * hertz * farad * vn_kv**2)


def _circuit_mva(lines: Elements, vn_kv: Floats) -> Floats:
    """A format that rates its lines in MVA gives `max_s_mva`, since its currents may mean nothing."""
    max_i_ka = lines.numbers("max_i_ka", np.nan)
    real = (max_i_ka < IMPLAUSIBLE_KA) | (vn_kv == PER_UNIT_KV)
    return lines.numbers("max_s_mva", np.where(real, np.sqrt(3) * vn_kv * max_i_ka, np.nan))


def read_impedances(draft: Draft, switches: Switches) -> Branches:
    links = draft.in_service("impedance", "from_bus", "to_bus")
    sn_mva = links.numbers("sn_mva", minimum=1e-9)
    forward = links.numbers("rft_pu") + 1j * links.numbers("xft_pu")
    backward = links.numbers("rtf_pu", forward.real) + 1j * links.numbers("xtf_pu", forward.imag)
    links.note(~np.isclose(forward, backward), "Only the from-to impedance is used")
    links.note(np.ones(len(links), bool), "Series impedances count as transformers without a rating")
    asset = draft.add_assets(links, "trafo")
    return _plain(links, switches, asset, forward / sn_mva, np.full(len(links), np.inf))


def read_series_capacitors(draft: Draft, switches: Switches) -> Branches:
    links = draft.in_service("tcsc", "from_bus", "to_bus")
    links.note(np.ones(len(links), bool), "Series compensators count as converters without impedance")
    asset = draft.add_assets(links, "converter")
    return _plain(links, switches, asset, np.zeros(len(links), complex), np.full(len(links), np.inf))


def read_dc_links(draft: Draft, switches: Switches) -> Branches:
    links = draft.in_service("dcline", "from_bus", "to_bus")
    links.note(np.ones(len(links), bool), "DC lines count as lossless converters that can feed either end")
    rating_mva = plausible_rating(links, links.numbers("max_p_mw", np.abs(links.numbers("p_mw", 0.0))))
    asset = draft.add_assets(links, "converter")
    return _plain(links, switches, asset, np.zeros(len(links), complex), rating_mva)


def read_couplers(draft: Draft, switches: Switches) -> Branches:
    couplers = switches.between_buses()
    vn_kv = draft.vn_kv[couplers.bus()]
    in_ka = couplers.numbers("in_ka", np.nan)
    # pandapower splits a switch's impedance in the ratio R/X = 2.
    z_pu = couplers.numbers("z_ohm", 0.0) / vn_kv**2 * (2 + 1j) / np.sqrt(5)
    return Branches(
        asset=draft.add_assets(couplers, "switch"),
        from_bus=couplers.bus(),
        to_bus=couplers.bus("element"),
        closed=couplers.flags("closed", True),
        r_pu=z_pu.real.copy(),
        x_pu=z_pu.imag.copy(),
        charging_mvar=np.zeros(len(couplers)),
        ratio=np.ones(len(couplers)),
        shift_rad=np.zeros(len(couplers)),
        rating_mva=np.where((in_ka > 0) & (in_ka < IMPLAUSIBLE_KA), np.sqrt(3) * vn_kv * in_ka, np.inf),
        from_switch=device_of(couplers),
        to_switch=device_of(couplers),
    )


def _plain(
    elements: Elements,
    switches: Switches,
    asset: Ints,
    z_pu: np.typing.NDArray[np.inexact],
    rating_mva: Floats,
    in_service: Bools | bool = True,
) -> Branches:
    from_switch, from_closed = switches.at(elements, "from_bus")
    to_switch, to_closed = switches.at(elements, "to_bus")
    return Branches(
        asset=asset,
        from_bus=elements.bus("from_bus"),
        to_bus=elements.bus("to_bus"),
        closed=from_closed & to_closed & in_service,
        r_pu=np.array(z_pu.real, np.float64),
        x_pu=np.array(z_pu.imag, np.float64),
        charging_mvar=np.zeros(len(elements)),
        ratio=np.ones(len(elements)),
        shift_rad=np.zeros(len(elements)),
        rating_mva=rating_mva,
        from_switch=from_switch,
        to_switch=to_switch,
    )


def _construction(lines: Elements) -> tuple[Bools, Bools]:
    """Whether each line is overhead, and whether the net says so, itself or through a standard type."""
    library = lines.draft.net.get("std_types", {}).get("line")
    entries = library.items() if isinstance(library, dict) else ()
    standard = {name: entry.get("type") for name, entry in entries if isinstance(entry, dict)}
    own = lines.words("type")
    inherited = np.array([str(standard.get(name)) for name in lines.text("std_type")], dtype=object)
    types = np.where(np.isin(own, _CABLES + _OVERHEAD), own, inherited)
    return ~np.isin(types, _CABLES), np.isin(types, _CABLES + _OVERHEAD)
