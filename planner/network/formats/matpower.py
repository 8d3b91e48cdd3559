"""MATPOWER case files, as pandapower's tables. Buses keep their numbers, and the rest their rows from 0."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.arrays import Floats
from planner.errors import InputError
from planner.network.elements.branches import PER_UNIT_KV, USUAL_HZ
from planner.network.formats.matpower_script import read_assignments
from planner.tables.decoding import decode, read_bytes

_WIDTHS = {"bus": 13, "gen": 10, "branch": 11}


def load_matpower(path: Path) -> tuple[Any, list[str]]:
    text, decoding = decode(read_bytes(path), path.name)
    case, notes = read_assignments(text, path.name), list(decoding)
    _check_case(case, path.name)
    if (case["bus"][:, 9] <= 0).any():
        notes.append("Buses without a baseKV are taken as 1 kV, which changes no per-unit value.")
    net = _bus_tables(case["bus"], case.get("bus_name")) | _source_tables(case["gen"], case["bus"])
    net |= _branch_tables(case["branch"], net["bus"]["vn_kv"], case["baseMVA"])
    if isinstance(links := case.get("dcline"), np.ndarray) and links.ndim == 2 and links.shape[1] > 10:
        net["dcline"] = _dc_lines(links)
    if unread := sorted(set(case) - {*_WIDTHS, "baseMVA", "bus_name", "dcline"}):
        notes.append(f"{path.name}: not needed, and so not read: {', '.join(unread)}.")
    return net, notes


def _check_case(case: dict[str, Any], label: str) -> None:
    for name, width in _WIDTHS.items():
        if not isinstance(case.get(name), np.ndarray) or case[name].ndim != 2 or case[name].shape[1] < width:
            raise InputError(
                f"{label}: mpc.{name} is missing or has under {width} columns. Save a version 2 case."
            )
    bus, base_mva = case["bus"], case.get("baseMVA")
    if not isinstance(base_mva, float) or not base_mva > 0:
        raise InputError(f"{label}: mpc.baseMVA is missing. Give a positive number.")
    if not (np.abs(bus[:, 0]) < 2**53).all() or (bus[:, 0] % 1).any() or len(np.unique(bus[:, 0])) < len(bus):
        raise InputError(f"{label}: bus numbers repeat or are not whole. Give each bus its own.")


def _bus_tables(bus: Floats, names: Any) -> dict[str, pd.DataFrame]:
    """MATPOWER keeps loads and shunts in its bus table."""
    number, kv = bus[:, 0].astype(np.int64), np.where(bus[:, 9] > 0, bus[:, 9], PER_UNIT_KV)
    if not isinstance(names, list) or len(names) != len(bus):
        names = number.astype(str)
    limits = {"max_vm_pu": bus[:, 11], "min_vm_pu": bus[:, 12], "in_service": bus[:, 1] != 4}
    loads = pd.DataFrame({"bus": number, "p_mw": bus[:, 2], "q_mvar": bus[:, 3]}, index=number)
    shunts = pd.DataFrame({"bus": number, "p_mw": bus[:, 4], "q_mvar": -bus[:, 5]}, index=number)
    return {
        "bus": pd.DataFrame({"name": names, "vn_kv": kv, **limits}, index=number),
        "load": loads[(bus[:, 2] != 0) | (bus[:, 3] != 0)],
        "shunt": shunts[(bus[:, 4] != 0) | (bus[:, 5] != 0)],
    }


def _source_tables(gen: Floats, bus: Floats) -> dict[str, pd.DataFrame]:
    """A unit that is alone at a reference bus is an external grid."""
    units = pd.DataFrame(
        {
            "bus": gen[:, 0],
            "p_mw": gen[:, 1],
            "vm_pu": gen[:, 5],
            "in_service": gen[:, 7] > 0,
            "max_p_mw": gen[:, 8],
        }
    )
    references = bus[bus[:, 1] == 3, 0].astype(np.int64)
    at_reference = units["bus"].isin(references) & ~units["bus"].duplicated(keep=False)
    return {"ext_grid": units[at_reference], "gen": units[~at_reference]}


def _branch_tables(branch: Floats, bus_kv: pd.Series, base_mva: float) -> dict[str, pd.DataFrame]:
    """A branch with a tap, a phase shift or two voltages is a transformer."""
    from_kv, to_kv = (bus_kv.reindex(branch[:, end]).to_numpy() for end in (0, 1))
    ratio = np.where(branch[:, 8] == 0, 1.0, branch[:, 8])
    rating_mva = np.where(branch[:, 5] > 0, branch[:, 5], np.nan)
    plain = (ratio == 1) & (branch[:, 9] == 0) & (from_kv == to_kv)
    return {
        "line": _as_lines(branch, from_kv, rating_mva, base_mva)[plain],
        "trafo": _as_transformers(branch, from_kv * ratio, to_kv, rating_mva, base_mva)[~plain],
    }


def _as_lines(branch: Floats, kv: Floats, rating_mva: Floats, base_mva: float) -> pd.DataFrame:
    base_ohm = kv**2 / base_mva
    return pd.DataFrame(
        {
            "from_bus": branch[:, 0],
            "to_bus": branch[:, 1],
            "length_km": 1.0,
            "max_i_ka": rating_mva / kv / np.sqrt(3),
            "max_s_mva": rating_mva,
            "r_ohm_per_km": branch[:, 2] * base_ohm,
            "x_ohm_per_km": branch[:, 3] * base_ohm,
            "c_nf_per_km": branch[:, 4] / base_ohm / (2 * np.pi * USUAL_HZ) * 1e9,
            "in_service": branch[:, 10] > 0,
        }
    )


def _as_transformers(
    branch: Floats, hv_kv: Floats, lv_kv: Floats, rating_mva: Floats, base_mva: float
) -> pd.DataFrame:
    sn_mva = np.nan_to_num(rating_mva, nan=99_999.0)
    percent = 100 * sn_mva / base_mva
    return pd.DataFrame(
        {
            "hv_bus": branch[:, 0],
            "lv_bus": branch[:, 1],
            "vn_hv_kv": hv_kv,
            "vn_lv_kv": lv_kv,
            "sn_mva": sn_mva,
            "vkr_percent": branch[:, 2] * percent,
            "shift_degree": branch[:, 9],
            "in_service": branch[:, 10] > 0,
            "vk_percent": np.copysign(np.hypot(branch[:, 2], branch[:, 3]), branch[:, 3]) * percent,
        }
    )


def _dc_lines(links: Floats) -> pd.DataFrame:
    ends = {"from_bus": links[:, 0], "to_bus": links[:, 1], "in_service": links[:, 2] > 0}
    return pd.DataFrame({**ends, "p_mw": links[:, 3], "max_p_mw": np.abs(links[:, 9:11]).max(axis=1)})
