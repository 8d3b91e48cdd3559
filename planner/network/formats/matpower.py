"""MATPOWER case files, as pandapower's tables. Buses keep their numbers, and the rest their rows from 0."""

from pathlib import Path
from typing import Any

import numpy as np
import pandas as pd

from planner.errors import InputError
from planner.network.elements.branches import PER_UNIT_KV, USUAL_HZ
from planner.network.formats.matpower_script import read_assignments
from planner.tables.decoding import decode, read_bytes

_WIDTHS = {"bus": 13, "gen": 10, "branch": 11}


def load_matpower(path: Path) -> tuple[Any, list[str]]:
    text, decoding = decode(read_bytes(path), path.name)
    case, notes = read_assignments(text, path.name), list(decoding)
    for name, width in _WIDTHS.items():
        if not isinstance(case.get(name), np.ndarray) or case[name].ndim != 2 or case[name].shape[1] < width:
            raise InputError(
                f"{path.name}: mpc.{name} is missing or has under {width} columns. Save a version 2 case."
            )
    bus, gen, branch, base_mva = case["bus"], case["gen"], case["branch"], case.get("baseMVA")
    if not isinstance(base_mva, float) or not base_mva > 0:
        raise InputError(f"{path.name}: mpc.baseMVA is missing. Give a positive number.")
    if not (np.abs(bus[:, 0]) < 2**53).all() or (bus[:, 0] % 1).any() or len(np.unique(bus[:, 0])) < len(bus):
        raise InputError(f"{path.name}: bus numbers repeat or are not whole. Give each bus its own.")
    number, kv = bus[:, 0].astype(np.int64), np.where(bus[:, 9] > 0, bus[:, 9], PER_UNIT_KV)
    notes += ["Buses without a baseKV are taken as 1 kV, which changes no per-unit value."] * bool(
        (bus[:, 9] <= 0).any()
    )
    names = (
        case.get("bus_name")
        if isinstance(case.get("bus_name"), list) and len(case["bus_name"]) == len(bus)
        else number.astype(str)
    )
    limits = {"max_vm_pu": bus[:, 11], "min_vm_pu": bus[:, 12], "in_service": bus[:, 1] != 4}
    net: dict[str, Any] = {"bus": pd.DataFrame({"name": names, "vn_kv": kv, **limits}, index=number)}
    net["load"] = pd.DataFrame({"bus": number, "p_mw": bus[:, 2], "q_mvar": bus[:, 3]}, index=number)[
        bus[:, 2:4].any(axis=1)
    ]
    net["shunt"] = pd.DataFrame({"bus": number, "p_mw": bus[:, 4], "q_mvar": -bus[:, 5]}, index=number)[
        bus[:, 4:6].any(axis=1)
    ]
    units = pd.DataFrame(
        {
            "bus": gen[:, 0],
            "p_mw": gen[:, 1],
            "vm_pu": gen[:, 5],
            "in_service": gen[:, 7] > 0,
            "max_p_mw": gen[:, 8],
        }
    )
    at_reference = units["bus"].isin(number[bus[:, 1] == 3]) & ~units["bus"].duplicated(keep=False)
    net["ext_grid"], net["gen"] = units[at_reference], units[~at_reference]
    from_kv, to_kv = (net["bus"]["vn_kv"].reindex(branch[:, end]).to_numpy() for end in (0, 1))
    ratio, rating = (
        np.where(branch[:, 8] == 0, 1.0, branch[:, 8]),
        np.where(branch[:, 5] > 0, branch[:, 5], np.nan),
    )
    plain, ohm = (ratio == 1) & (branch[:, 9] == 0) & (from_kv == to_kv), from_kv**2 / base_mva
    lines = {
        "from_bus": branch[:, 0],
        "to_bus": branch[:, 1],
        "length_km": 1.0,
        "max_i_ka": rating / from_kv / np.sqrt(3),
        "max_s_mva": rating,
    }
    lines |= {
        "r_ohm_per_km": branch[:, 2] * ohm,
        "x_ohm_per_km": branch[:, 3] * ohm,
        "c_nf_per_km": branch[:, 4] / ohm / (2 * np.pi * USUAL_HZ) * 1e9,
        "in_service": branch[:, 10] > 0,
    }
    sn_mva = np.nan_to_num(rating, nan=99_999.0)
    percent = 100 * sn_mva / base_mva
    trafos = {
        "hv_bus": branch[:, 0],
        "lv_bus": branch[:, 1],
        "vn_hv_kv": from_kv * ratio,
        "vn_lv_kv": to_kv,
        "sn_mva": sn_mva,
    }
    trafos |= {
        "vkr_percent": branch[:, 2] * percent,
        "shift_degree": branch[:, 9],
        "in_service": branch[:, 10] > 0,
    }
    trafos["vk_percent"] = np.copysign(np.hypot(branch[:, 2], branch[:, 3]), branch[:, 3]) * percent
    net["line"], net["trafo"] = pd.DataFrame(lines)[plain], pd.DataFrame(trafos)[~plain]
    if isinstance(links := case.get("dcline"), np.ndarray) and links.ndim == 2 and links.shape[1] > 10:
        ends = {"from_bus": links[:, 0], "to_bus": links[:, 1], "in_service": links[:, 2] > 0}
        net["dcline"] = pd.DataFrame(
            {**ends, "p_mw": links[:, 3], "max_p_mw": np.abs(links[:, 9:11]).max(axis=1)}
        )
    if unread := sorted(set(case) - {*_WIDTHS, "baseMVA", "bus_name", "dcline"}):
        notes.append(f"{path.name}: not needed, and so not read: {', '.join(unread)}.")
    return net, notes
