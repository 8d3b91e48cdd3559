"""The grid as frozen arrays. Every reader ends here, and every later stage starts here.

Positions (`bus`, `asset`, `profile`) index the arrays of this module, never the user's tables.
Elements that are out of service are left out, except open branches that can serve as ties.
"""

from dataclasses import dataclass, field
from typing import Any, Literal

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats, Ints, freeze

ASSET_KINDS = ("line", "trafo", "converter", "switch", "bus", "grid", "generator", "pv", "wind", "battery")
JUMPER_KM = 0.002  # models write a fuse or a switch as a line of a metre, which has no poles
# Devices, in rising order of what they can do. From FUSE on they are protective: they clear a fault by
# themselves.
NO_SWITCH, SWITCH, REMOTE_SWITCH, FUSE, RECLOSER, BREAKER = range(6)


@dataclass(frozen=True, eq=False)
class Table:
    """Columns of equal length, read-only."""

    def __post_init__(self) -> None:
        freeze(self)

    def __len__(self) -> int:
        return len(next(iter(vars(self).values())))


@dataclass(frozen=True, eq=False)
class Assets(Table):
    """Everything that can fail: each branch, bus, source and battery."""

    id: tuple[str, ...]  # `line:4`, as in pandapower
    name: tuple[str, ...]  # the user's own, or empty
    kind: tuple[str, ...]  # one of ASSET_KINDS
    length_km: Floats  # 0 unless a line
    overhead: Bools  # False for cables
    x_km: Floats  # a line's midpoint, in the frame of `Buses.x_km`
    y_km: Floats
    attributes: (
        pd.DataFrame
    )  # a row for each asset: poles, pole_class, age_years and the user's other columns


@dataclass(frozen=True, eq=False)
class Buses(Table):
    asset: Ints
    vn_kv: Floats
    min_vm_pu: Floats
    max_vm_pu: Floats
    x_km: Floats  # always finite and to scale: projected, scaled to the line lengths, or laid out
    y_km: Floats
    lon: Floats  # NaN unless the coordinates are geographic
    lat: Floats


@dataclass(frozen=True, eq=False)
class Branches(Table):
    """Lines, transformers, converters and bus-bus switches. Impedances are per unit on 1 MVA."""

    asset: Ints
    from_bus: Ints
    to_bus: Ints
    closed: Bools  # False for a normally open tie
    r_pu: Floats
    x_pu: Floats
    charging_mvar: Floats  # at nominal voltage; only AC power flow has it
    ratio: Floats  # off-nominal tap: at no load, v_to = v_from / ratio
    shift_rad: Floats  # at no load, angle_to = angle_from - shift
    rating_mva: Floats  # inf where there is none
    from_switch: Ints  # the device at that end
    to_switch: Ints


@dataclass(frozen=True, eq=False)
class Loads(Table):
    id: tuple[str, ...]
    name: tuple[str, ...]
    bus: Ints
    p_mw: Floats  # never negative; demand is this times the profile
    q_mvar: Floats
    profile: Ints
    priority: Floats  # positive, 1 by default; higher is served first
    critical: Bools
    customers: Floats
    customer_class: tuple[str, ...]
    group: tuple[str, ...]  # whose outages are reported apart; empty for none


@dataclass(frozen=True, eq=False)
class Sources(Table):
    """External grids, generators, PV and wind."""

    asset: Ints
    bus: Ints
    max_p_mw: Floats  # inf for an external grid without a limit; available power is this times the profile
    scheduled_p_mw: Floats  # the output in the user's own load flow
    profile: Ints
    forming: Bools  # whether it can run an island
    vm_pu: Floats


@dataclass(frozen=True, eq=False)
class Batteries(Table):
    asset: Ints  # -1 for a candidate, which fails only with its bus
    bus: Ints
    charge_mw: Floats  # both limits are positive
    discharge_mw: Floats
    min_e_mwh: Floats
    max_e_mwh: Floats
    start_e_mwh: Floats
    forming: Bools
    behind_the_meter: Bools  # whether it serves just the loads of its bus, through a transfer switch

    @property
    def fuelled(self) -> Bools:
        """The candidates that are backup generators. Their energy is what their fuel can deliver."""
        return np.asarray((self.asset < 0) & (self.charge_mw == 0))


@dataclass(frozen=True, eq=False)
class Shunts(Table):
    bus: Ints
    q_mvar: Floats  # injected at 1 pu, so positive for a capacitor


@dataclass(frozen=True, eq=False)
class Shape:
    """One profile as it was given, in steps of its own."""

    name: str
    value: Floats
    step_h: float
    from_model: bool  # whether the network's own file gave it, and not the study


@dataclass(frozen=True, eq=False)
class Profiles(Table):
    """Shapes that repeat, each constant within a step. Row 0 is flat at 1, and step 0 starts at midnight."""

    name: tuple[str, ...]
    value: Floats  # profiles by steps
    step_h: float
    shapes: tuple[Shape, ...] = field(default=(), repr=False)  # what the rows from 1 were made of


@dataclass(frozen=True, eq=False)
class Routes(Table):
    """The points at which lines bend, each line's in order from its `from_bus`.

    Any other line is straight.
    """

    asset: Ints  # rising
    x_km: Floats  # in the frame of `Buses.x_km`
    y_km: Floats
    lon: Floats  # NaN unless the coordinates are geographic
    lat: Floats


@dataclass(frozen=True, eq=False)
class Grid:
    assets: Assets
    buses: Buses
    branches: Branches
    loads: Loads
    sources: Sources
    batteries: Batteries
    shunts: Shunts
    profiles: Profiles
    coordinates: Literal["geographic", "projected", "schematic", "laid out"]
    notes: tuple[str, ...] = ()  # what was assumed or left out, in words for the user
    warnings: tuple[str, ...] = ()  # why figures from this network may mislead; every report opens with them
    net: Any = field(default=None, repr=False)  # the tables that it was read from, in pandapower's layout
    unbuilt: tuple[int, ...] = ()  # the branches that are only on offer; like their assets, they come last
    routes: Routes | None = None

    @property
    def built(self) -> Bools:
        """By branch."""
        built = np.ones(len(self.branches), np.bool_)
        built[list(self.unbuilt)] = False
        return built

    @property
    def existing(self) -> Bools:
        """The same by asset."""
        existing = np.ones(len(self.assets), np.bool_)
        existing[self.branches.asset[list(self.unbuilt)]] = False
        return existing
