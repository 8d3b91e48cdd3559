"""Transformers of a pandapower net as series branches, following pandapower's own element model."""

import numpy as np
from numpy.typing import NDArray

from planner.arrays import Bools, Floats, Ints
from planner.network.elements.branches import circuits, plausible_rating
from planner.network.elements.draft import Draft, Elements, stack
from planner.network.elements.switches import Switches
from planner.network.grid import NO_SWITCH, Branches

Phasors = NDArray[np.complex128]

_WINDINGS = ("hv", "mv", "lv")


def read_transformers(draft: Draft, switches: Switches) -> Branches:
    trafos = draft.in_service("trafo", "hv_bus", "lv_bus")
    sn_mva = trafos.numbers("sn_mva", minimum=1e-9)
    parallel = circuits(trafos)
    high, low = _winding_pu(trafos, "hv") * _tap(trafos, "hv"), _winding_pu(trafos, "lv") * _tap(trafos, "lv")
    z_pu = _short_circuit(trafos, "vk_percent", "vkr_percent") / (sn_mva * parallel) * np.abs(low) ** 2
    from_switch, from_closed = switches.at(trafos, "hv_bus")
    to_switch, to_closed = switches.at(trafos, "lv_bus")
    _note_tap_tables(trafos)
    return Branches(
        asset=draft.add_assets(trafos, "trafo"),
        from_bus=trafos.bus("hv_bus"),
        to_bus=trafos.bus("lv_bus"),
        closed=from_closed & to_closed,
        r_pu=z_pu.real.copy(),
        x_pu=z_pu.imag.copy(),
        charging_mvar=np.zeros(len(trafos)),
        ratio=np.abs(high / low),
        shift_rad=np.deg2rad(trafos.numbers("shift_degree", 0.0)) + np.angle(high / low),
        rating_mva=plausible_rating(trafos, sn_mva * trafos.numbers("df", 1.0) * parallel),
        from_switch=from_switch,
        to_switch=to_switch,
    )


def read_three_windings(draft: Draft, switches: Switches) -> tuple[Branches, Ints, Floats]:
    """Three branches that meet at a new bus, all of one asset; and the new buses' assets and voltages."""
    trafos = draft.in_service("trafo3w", "hv_bus", "mv_bus", "lv_bus")
    asset = draft.add_assets(trafos, "trafo")
    star = len(draft.buses) + np.arange(len(trafos), dtype=np.int64)
    sn_mva = {side: trafos.numbers(f"sn_{side}_mva", minimum=1e-9) for side in _WINDINGS}
    # vk_hv is measured between hv and mv, vk_mv between mv and lv, and vk_lv between lv and hv.
    hv_mv, mv_lv, lv_hv = (
        _short_circuit(trafos, f"vk_{side}_percent", f"vkr_{side}_percent")
        / np.minimum(sn_mva[side], sn_mva[other])
        for side, other in zip(_WINDINGS, ("mv", "lv", "hv"), strict=True)
    )
    arms = {"hv": hv_mv + lv_hv - mv_lv, "mv": hv_mv + mv_lv - lv_hv, "lv": mv_lv + lv_hv - hv_mv}
    at_star = trafos.flags("tap_at_star_point", False)
    _note_tap_tables(trafos)
    parts = []
    for side in _WINDINGS:
        tap = _tap(trafos, side)
        outer = _winding_pu(trafos, side) * np.where(at_star, 1, tap)
        inner = _winding_pu(trafos, "hv") / np.where(at_star, tap, 1)
        device, closed = switches.at(trafos, f"{side}_bus")
        none, bus, inward = np.full(len(trafos), NO_SWITCH, np.int64), trafos.bus(f"{side}_bus"), side == "hv"
        sending, receiving = (outer, inner) if inward else (inner, outer)
        z_pu = arms[side] / 2 * np.abs(receiving) ** 2
        shift_rad = np.deg2rad(trafos.numbers(f"shift_{side}_degree", 0.0))
        parts.append(
            Branches(
                asset=asset,
                from_bus=bus if inward else star,
                to_bus=star if inward else bus,
                closed=closed,
                r_pu=z_pu.real.copy(),
                x_pu=z_pu.imag.copy(),
                charging_mvar=np.zeros(len(trafos)),
                ratio=np.abs(sending / receiving),
                shift_rad=shift_rad + np.angle(sending / receiving),
                rating_mva=plausible_rating(trafos, sn_mva[side]),
                from_switch=device if inward else none,
                to_switch=none if inward else device,
            )
        )
    return stack(parts), asset, draft.vn_kv[trafos.bus("hv_bus")]


def _winding_pu(trafos: Elements, side: str) -> Floats:
    return trafos.numbers(f"vn_{side}_kv", minimum=1e-9) / trafos.draft.vn_kv[trafos.bus(f"{side}_bus")]


def _short_circuit(trafos: Elements, total: str, resistive: str) -> Phasors:
    z, r = trafos.numbers(total) / 100, trafos.numbers(resistive, 0.0) / 100
    trafos.refuse(np.abs(r) > np.abs(z), f"{resistive} exceeds {total}. Correct one of them")
    return np.asarray(r + 1j * np.sign(z) * np.sqrt(np.maximum(z**2 - r**2, 0)), np.complex128)


def _tap(trafos: Elements, side: str) -> Phasors:
    """What the tap changers on one side multiply its rated voltage by."""
    factor = np.ones(len(trafos), dtype=np.complex128)
    for tap in ("tap", "tap2"):
        steps = np.nan_to_num(trafos.numbers(f"{tap}_pos", np.nan) - trafos.numbers(f"{tap}_neutral", np.nan))
        step, step_rad = (
            trafos.numbers(f"{tap}_step_percent", 0.0) / 100,
            np.deg2rad(trafos.numbers(f"{tap}_step_degree", 0.0)),
        )
        changer = trafos.words(f"{tap}_changer_type")
        here: Bools = (trafos.words(f"{tap}_side") == side) & (changer != "")
        ideal_rad = np.where(step_rad != 0, steps * step_rad, 2 * np.arcsin(np.clip(steps * step / 2, -1, 1)))
        moved = np.where(changer == "ideal", np.exp(1j * ideal_rad), 1 + steps * step * np.exp(1j * step_rad))
        factor *= np.where(here, moved, 1)
    return factor


def _note_tap_tables(trafos: Elements) -> None:
    trafos.note(
        trafos.flags("tap_dependency_table", False), "Even tap steps are used in place of the tap table"
    )
