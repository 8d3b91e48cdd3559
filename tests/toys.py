"""Small grids, catalogues and scenarios, made without any reader."""

import itertools
from dataclasses import dataclass, field, replace

import numpy as np
import pandas as pd

from planner.damage.scenarios import AS_BUILT, Scenarios
from planner.investment.kind import NO_ASSET, AddsCrews, Hardens, Item, Opens, Stores
from planner.investment.kinds.crews import ExtraCrews
from planner.investment.kinds.hardening import Hardening
from planner.investment.kinds.islanding import IslandingSchemes
from planner.investment.kinds.storage import NewBatteries
from planner.investment.offers import catalogue_of
from planner.network import grid as g
from planner.optimise.problem import Problem
from planner.simulate.simulator import Simulator
from planner.study.schema import Study

HARDENING, BATTERIES, CREWS = Hardening(), NewBatteries(), ExtraCrews()


def table(kind, rows):
    """A table of the grid from a list of dicts."""
    dtypes = {g.Ints: np.int64, g.Floats: np.float64, g.Bools: np.bool_}
    columns = {}
    for name, annotation in kind.__annotations__.items():
        values = [row.get(name) for row in rows]
        if name == "attributes":
            columns[name] = pd.DataFrame(index=range(len(rows)))
        else:
            columns[name] = np.array(values, dtypes[annotation]) if annotation in dtypes else tuple(values)
    return kind(**columns)


@dataclass
class Fixed:
    """A scenario source that is its own only sample."""

    scenarios: Scenarios
    can_fail: np.ndarray
    notes = ()
    fresh = False

    @property
    def weight(self):
        return self.scenarios.weight

    @property
    def stratum(self):
        return self.scenarios.stratum

    def sample(self, purpose, count=None):
        return self

    def batch(self, start, stop, items=None):
        return self.take(np.arange(start, stop), items)

    def take(self, numbers, items=None):
        return self.scenarios.take(numbers).with_items(items)


@dataclass
class Toy:
    """Buses come into being when they are named. Each method returns the new asset's id."""

    assets: list = field(default_factory=list)
    buses: list = field(default_factory=list)
    branches: list = field(default_factory=list)
    loads: list = field(default_factory=list)
    sources: list = field(default_factory=list)
    batteries: list = field(default_factory=list)
    shunts: list = field(default_factory=list)
    items: list = field(default_factory=list)
    storms: list = field(default_factory=list)
    profiles: list = field(default_factory=list)
    step_h: float = 1.0

    def _asset(self, kind, x_km=0.0):
        label = f"{kind}:{sum(row['kind'] == kind for row in self.assets)}"
        self.assets.append(
            {"id": label, "name": "", "kind": kind, "length_km": 1, "overhead": True, "x_km": x_km, "y_km": 0}
        )
        return label

    def index(self, label):
        return [row["id"] for row in self.assets].index(label)

    def bus(self, number):
        while len(self.buses) <= number:
            x_km = len(self.buses)
            asset = self.index(self._asset("bus", x_km))
            limits = {"vn_kv": 10, "min_vm_pu": 0.9, "max_vm_pu": 1.1}
            self.buses.append(
                {"asset": asset, **limits, "x_km": x_km, "y_km": 0, "lon": np.nan, "lat": np.nan}
            )
        return number

    def _profile(self, shape):
        if shape is not None and list(shape) not in self.profiles:
            self.profiles.append(list(shape))
        return 0 if shape is None else 1 + self.profiles.index(list(shape))

    def line(self, one, other, kind="line", **columns):
        ends = {"from_bus": self.bus(one), "to_bus": self.bus(other)}
        label = self._asset(kind, (one + other) / 2)
        usual = {"closed": True, "r_pu": 1e-4, "x_pu": 1e-4, "ratio": 1, "shift_rad": 0, "rating_mva": np.inf}
        usual["charging_mvar"] = 0
        switches = {"from_switch": g.NO_SWITCH, "to_switch": g.NO_SWITCH}
        self.branches.append({"asset": self.index(label), **ends, **usual, **switches, **columns})
        return label

    def load(self, bus, mw, shape=None, **columns):
        names = {"id": f"load:{len(self.loads)}", "name": "", "customer_class": "", "group": ""}
        usual = {
            "q_mvar": 0,
            "priority": 1,
            "critical": False,
            "customers": 1,
            "profile": self._profile(shape),
        }
        self.loads.append({**names, "bus": self.bus(bus), "p_mw": mw, **usual, **columns})

    def source(self, bus, kind="grid", mw=np.inf, shape=None, **columns):
        self.bus(bus)
        label = self._asset(kind, bus)
        usual = {"scheduled_p_mw": 0, "forming": kind in ("grid", "generator"), "vm_pu": 1}
        row = {"asset": self.index(label), "bus": bus, "max_p_mw": mw, "profile": self._profile(shape)}
        self.sources.append({**row, **usual, **columns})
        return label

    def _battery(self, bus, mw, mwh, columns):
        energy = {"min_e_mwh": 0, "max_e_mwh": mwh, "start_e_mwh": mwh}
        return {
            "bus": self.bus(bus),
            "charge_mw": mw,
            "discharge_mw": mw,
            **energy,
            "forming": True,
            **columns,
        }

    def battery(self, bus, mw, mwh, **columns):
        row = self._battery(bus, mw, mwh, columns)
        label = self._asset("battery", bus)
        self.batteries.append({"asset": self.index(label), **row})
        return label

    def _item(self, kind, item, forced=False, forbidden=False):
        self.items.append({"kind": kind, "item": item, "forced": forced, "forbidden": forbidden})
        return len(self.items) - 1

    def option(self, label, name, cost, project=None, **rulings):
        return self._item(
            HARDENING, Item(self.index(label), name, cost, Hardens(), project=project), **rulings
        )

    def opening(self, label):
        return self._item(IslandingSchemes(), Item(self.index(label), "open", 0, Opens()))

    def battery_for_sale(self, bus, mw, mwh, cost, behind_the_meter=False):
        asset = self.buses[self.bus(bus)]["asset"]
        return self._item(
            BATTERIES, Item(asset, f"{mwh} MWh", cost, Stores(bus, mw, mw, 0, mwh, behind_the_meter))
        )

    def crews_for_sale(self, count, cost):
        return self._item(CREWS, Item(NO_ASSET, f"+{count}", cost, AddsCrews(count)))

    def storm(self, *rows, weight=1.0, end_h=0.0, start_hour=0.0):
        """Each row is (asset, repair_h[, fails_at_h[, item]])."""
        full = [(*row, *(0.0, AS_BUILT)[len(row) - 2 :]) for row in rows]
        self.storms.append({"rows": full, "weight": weight, "end_h": end_h, "start_hour": start_hour})

    def grid(self):
        steps = len(self.profiles[0]) if self.profiles else 1
        shapes = np.array([[1.0] * steps, *self.profiles], np.float64)
        return g.Grid(
            table(g.Assets, self.assets),
            table(g.Buses, self.buses),
            table(g.Branches, self.branches),
            table(g.Loads, self.loads),
            table(g.Sources, self.sources),
            table(g.Batteries, self.batteries),
            table(g.Shunts, self.shunts),
            g.Profiles(tuple(map(str, range(len(shapes)))), shapes, self.step_h),
            "schematic",
        )

    def catalogue(self):
        offers = [(row["kind"], row["item"]) for row in self.items]
        rulings = {
            key: np.array([row[key] for row in self.items], np.bool_) for key in ("forced", "forbidden")
        }
        return replace(catalogue_of(offers, self.grid(), Study(hazard={"kind": "hurricane"})), **rulings)

    def scenarios(self):
        rows, count = [row for storm in self.storms for row in storm["rows"]], len(self.storms)
        weight = np.array([storm["weight"] for storm in self.storms], np.float64)
        return Scenarios(
            weight=weight / weight.sum(),
            stratum=np.zeros(count, np.int64),
            key=np.arange(count),
            event_end_h=np.array([storm["end_h"] for storm in self.storms], np.float64),
            start_hour=np.array([storm["start_hour"] for storm in self.storms], np.float64),
            start_charge=np.full(count, np.nan),
            first_row=np.cumsum([0, *(len(storm["rows"]) for storm in self.storms)]),
            asset=np.array([self.index(row[0]) for row in rows], np.int64),
            item=np.array([row[3] for row in rows], np.int64),
            fails_at_h=np.array([row[2] for row in rows], np.float64),
            repair_h=np.array([row[1] for row in rows], np.float64),
        )

    def problem(self, storage=None, risk=None, optimiser=None, **restoration):
        """One crew and lossless batteries, unless told otherwise.

        Enumeration is off: a toy has so few plans that it would answer in place of every other method.
        """
        settings = Study.model_validate(
            {
                "format": 1,
                "name": "toy",
                "network": {"source": "toy.json"},
                "hazard": {"kind": "scenarios", "file": "toy.csv", "duration_h": 0},
                "restoration": {"crews": 1, **restoration},
                "storage": {"charge_efficiency": 1, "discharge_efficiency": 1, **(storage or {})},
                "risk": risk or {},
                "optimiser": {"enumerate": False, **(optimiser or {})},
            }
        )
        grid, catalogue, scenarios = self.grid(), self.catalogue(), self.scenarios()
        can_fail = np.bincount(scenarios.asset, minlength=len(grid.assets)) > 0
        simulator = Simulator(grid, catalogue, settings, can_fail)
        return Problem(settings, grid, catalogue, Fixed(scenarios, can_fail), simulator)


def feeder(*loads_mw):
    """A chain from the grid at bus 0: line:n feeds bus n + 1."""
    toy = Toy()
    toy.source(0)
    for bus, mw in enumerate(loads_mw, start=1):
        toy.line(bus - 1, bus)
        toy.load(bus, mw)
    return toy


def random_tree(rng, lines):
    toy = Toy()
    toy.source(0)
    for bus in range(1, lines + 1):
        toy.line(int(rng.integers(max(0, bus - 3), bus)), bus)
        toy.load(bus, float(rng.integers(0, 6)) / 2)
    return toy


def plan_of(problem, *items):
    plan = np.zeros(len(problem.catalogue), np.bool_)
    plan[list(items)] = True
    return plan


def losses(problem, *items):
    return problem.simulator.losses(problem.scenarios, plan_of(problem, *items))


def affordable_selections(problem, budget):
    projects = problem.projects
    for flags in itertools.product((False, True), repeat=len(projects)):
        selection = np.array(flags, np.bool_)
        allowed = not (selection & projects.forbidden).any() and not (projects.forced & ~selection).any()
        single = all(selection[list(slot)].sum() <= 1 for slot in projects.slots)
        if allowed and single and projects.affordable(selection, budget):
            yield selection


def enumerated_optimum(problem, budget):
    simulate, scenarios = problem.simulator.losses, problem.scenarios
    return min(
        problem.objective(simulate(scenarios, problem.projects.plan(selection)), scenarios.weight)
        for selection in affordable_selections(problem, budget)
    )
