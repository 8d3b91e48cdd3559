"""What is kept of a batch of simulated scenarios: weighted sums, which add up over batches."""

from dataclasses import dataclass
from functools import cached_property, partial

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.scenarios import Scenarios
from planner.economics.loss_function import LossFunction, group_weights
from planner.economics.lost_load import lost_load_prices
from planner.indices.phases import Phases, of_steps
from planner.indices.service import SERVICE, Customers
from planner.indices.shapes import Index, before_repairs, shape_indices
from planner.network.grid import Grid
from planner.simulate.crews.jobs import crews_starts_h
from planner.simulate.outcomes import Curves, Outcomes
from planner.simulate.simulator import Simulator, damage_of
from planner.study.schema import Study

# Fine at first and 1.7% apart later, so that one grid serves a squall and a year-long recovery alike.
GRID_H = 2 * np.expm1(np.arange(640) / 60)
CURVES = ("lost_mw", "lost_share", "critical_lost_mw", "customers_out", "lines_out")
_UNITS = {
    "load": ("MW", "MWh"),
    "lines": ("lines", "line-hours"),
    "assets": ("assets", "asset-hours"),
    "generation": ("MW", "MWh"),
    "connected_generation": ("MW", "MWh"),
}
# Kept for every scenario, for medians and paired comparisons.
KEPT = ("triangle.loss", "trapezoid.area", "weighted_sum.value", "trapezoid.before_repairs", *SERVICE)


@dataclass(frozen=True, eq=False)
class Tally:
    curves: Floats  # CURVES by GRID_H
    loads: Floats  # energy not supplied and hours out, by load
    indices: Floats  # the sum, the weight and the count left out as undefined; by the rows of `Tallier.rows`
    buses: Floats  # the sum and the weight; by BY_BUS by the groups of `Customers`
    split_mwh: Floats  # its only entry: the loss of loads that were served in part

    def __add__(self, other: "Tally") -> "Tally":
        return Tally(
            *(mine + theirs for mine, theirs in zip(vars(self).values(), vars(other).values(), strict=True))
        )

    def scaled(self, factor: float) -> "Tally":
        """With every weight multiplied. The count of undefined scenarios has no weight in it."""
        indices = self.indices * np.array([[factor], [factor], [1.0]])
        return Tally(
            factor * self.curves, factor * self.loads, indices, factor * self.buses, factor * self.split_mwh
        )


@dataclass(frozen=True, eq=False)
class Figures:
    """A batch's figures for each scenario, ready to be tallied under one or more sets of weights."""

    outcomes: Outcomes
    indices: Floats  # the rows of `Tallier.rows` by scenarios
    emphasis: Floats  # multiplies the weight of each of those
    by_bus: list[Floats]  # BY_BUS by scenarios by the groups of `Customers`
    kept: Floats  # KEPT by scenarios

    def tally(self, weight: Floats) -> Tally:
        outcomes, defined = self.outcomes, ~np.isnan(self.indices)
        weights = self.emphasis * weight * defined
        sums = (np.where(defined, self.indices, 0.0) * weights).sum(axis=1)
        return Tally(
            curves=self._on_grid(weight),
            loads=np.array([_sum(each, weight) for each in (outcomes.load_ens_mwh, outcomes.load_outage_h)]),
            indices=np.array([sums, weights.sum(axis=1), (~defined).sum(axis=1)], np.float64),
            buses=np.stack([_sum_and_weight(each, weight) for each in self.by_bus], axis=1),
            split_mwh=np.array([(outcomes.split_mwh * weight).sum()]),
        )

    @cached_property
    def _steps(self) -> tuple[Ints, list[Floats]]:
        """Each point's place on the grid, and the step that each of CURVES takes there."""
        curves = self.outcomes.curves
        share = np.divide(
            curves.lost_mw, curves.demand_mw, out=np.zeros(len(curves.time_h)), where=curves.demand_mw > 0
        )
        # Every curve ends at 0, so the steps of one can be taken straight after those of the one before.
        levels = (share if name == "lost_share" else getattr(curves, name) for name in CURVES)
        return np.searchsorted(GRID_H, curves.time_h), [np.diff(each, prepend=0.0) for each in levels]

    def _on_grid(self, weight: Floats) -> Floats:
        place, steps = self._steps
        by_point = np.repeat(weight, np.diff(self.outcomes.curves.first_point))
        return np.cumsum(
            [np.bincount(place, each * by_point, len(GRID_H) + 1)[:-1] for each in steps], axis=1
        )


class Tallier:
    """Knows which indices a study has."""

    def __init__(
        self, grid: Grid, settings: Study, simulator: Simulator, can_fail: Bools, loss_function: LossFunction
    ) -> None:
        self.loss_function = loss_function
        kind, system = np.array(grid.assets.kind)[grid.existing], simulator.system
        can_fail = can_fail[grid.existing]
        at_risk = np.isin(kind, kind[can_fail])
        self.customers = Customers(system.demand, system.profiles, grid.loads.bus, int(at_risk.sum()))
        self.prices = lost_load_prices(grid.loads, settings.economics)
        self.group_weight = group_weights(grid, settings)
        self._window_h = settings.indices.window_h
        self._indices = shape_indices(settings.indices.weights)
        self._rules = simulator.rules
        self._early = before_repairs(settings.restoration.mobilisation_h)
        self._wholes = {"lines": float((kind == "line").sum())}
        if (kind[can_fail] != "line").any():
            self._wholes["assets"] = float(at_risk.sum())
        if (
            len(system.generators.mw)
            and np.isfinite(grid.sources.max_p_mw[simulator.wiring.generator_source]).all()
        ):
            self._wholes["generation"] = float(system.generators.mw.sum())
            self._wholes["connected_generation"] = float(system.generators.connected_mw.sum())
        self.rows: list[tuple[str, str, str, str]] = []  # indicator, key, label and unit
        for indicator in ("load", *self._wholes):
            level, area = _UNITS[indicator]
            indices = (*self._indices, self._early) if indicator == "load" else self._indices
            self.rows += [
                (indicator, one.key, one.label, one.unit.format(level=level, area=area)) for one in indices
            ]
        self.rows += [("service", key, *names) for key, names in SERVICE.items()]
        keys = [row[1] for row in self.rows]
        self._kept = [keys.index(key) for key in KEPT]
        self._saifi, self._caidi = keys.index("customers.saifi"), keys.index("customers.caidi_h")

    def figures(self, outcomes: Outcomes, scenarios: Scenarios) -> Figures:
        load, *others = self._phases(outcomes.curves, scenarios)
        service, by_bus = self.customers.indices(outcomes, scenarios)
        shapes = [index.of(load) for index in (*self._indices, self._before_repairs(scenarios))]
        values = np.array(
            [*shapes, *(index.of(phases) for phases in others for index in self._indices), *service]
        )
        # CAIDI is SAIDI over SAIFI (IEEE 1366), so an event counts by the customers that it interrupts.
        emphasis = np.ones(values.shape)
        emphasis[self._caidi] = np.nan_to_num(values[self._saifi])
        return Figures(outcomes, values, emphasis, by_bus, values[self._kept])

    def _before_repairs(self, scenarios: Scenarios) -> Index:
        """The wait for the crews includes each storm's own assessment."""
        if not self._rules.assessment_h:
            return self._early
        starts_h = crews_starts_h(damage_of(scenarios), np.arange(len(scenarios)), self._rules)
        return before_repairs(starts_h - scenarios.event_end_h)

    def _phases(self, curves: Curves, scenarios: Scenarios) -> list[Phases]:
        end_h, window_h = scenarios.event_end_h, self._window_h
        out = {"lines": curves.lines_out, "assets": curves.assets_out, "generation": curves.generation_out_mw}
        out["connected_generation"] = curves.generation_cut_off_mw
        demanded_mwh = partial(self.customers.demanded_mwh, scenarios.start_hour)
        mean_mw = float(self.customers.demand.mean_mw.sum())
        steps = partial(of_steps, curves.first_point, curves.time_h, event_end_h=end_h, window_h=window_h)
        return [
            steps(curves.load_out_mw, curves.lost_mw, mean_mw, demanded=demanded_mwh),
            *(steps(out[name], out[name], whole) for name, whole in self._wholes.items()),
        ]


def _sum(values: Floats, weight: Floats) -> Floats:
    """Over the scenarios. A matrix product's digits would depend on the library's threads."""
    return np.asarray(np.einsum("s,sg->g", weight, values))


def _sum_and_weight(values: Floats, weight: Floats) -> Floats:
    """Over the scenarios in which each value is defined."""
    whole = np.cumsum(weight)[-1]  # added in the order of `_sum`, so that a share of 1 stays 1
    sums = np.array([_sum(values, weight), np.full(values.shape[1], whole)])
    if np.isnan(sums[0]).any():
        defined = ~np.isnan(values)
        sums[:] = _sum(np.where(defined, values, 0.0), weight), _sum(defined.astype(np.float64), weight)
    return sums
