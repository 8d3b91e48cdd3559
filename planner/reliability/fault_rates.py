"""How often each line has a permanent fault outside storms, as built and under a plan."""

from collections.abc import Iterator
from functools import cached_property
from typing import NamedTuple

import numpy as np

from planner.arrays import Bools, Floats, Ints
from planner.damage.fragility.attributes import numbers
from planner.errors import InputError
from planner.investment.catalogue import Catalogue, Plan
from planner.network.grid import Grid
from planner.study.schema import Study
from planner.study.sections.reliability import MOST_FAULTS_PER_KM_YEAR

RATE_COLUMN = "faults_per_km_year"
# Assumptions of this project, for overhead line. They are milder than in storms, when trees do more harm.
USUAL_FACTORS = {"vegetation": 0.75, "covered conductor": 0.5}
_LOW_KV = 1.0


class LineFaults(NamedTuple):
    """By asset."""

    per_year: Floats
    repair_h: Floats


class FaultRates:
    def __init__(self, grid: Grid, catalogue: Catalogue, settings: Study) -> None:
        if settings.reliability is None:
            raise InputError("The study has no fault rates. Add a [reliability] section.")
        self._grid, self._catalogue, self._settings = grid, catalogue, settings.reliability
        assets, given = grid.assets, settings.reliability
        self._units = settings.units
        self._factors = {name.casefold(): factor for name, factor in given.fault_factor_by_option.items()}
        self._buried = {name.casefold() for name, effect in settings.options.items() if effect.underground}
        problems = list(self._unknown_options())
        line = np.array(assets.kind) == "line"
        own = numbers(assets, RATE_COLUMN, line, MOST_FAULTS_PER_KM_YEAR, problems)
        if problems:
            raise InputError(problems)
        usual = np.where(assets.overhead, given.overhead_faults_per_km_year, given.cable_faults_per_km_year)
        self._per_km = np.where(line & ~np.isnan(own), own, usual)
        self._left_out = line & _secondaries(grid) & np.isnan(own)
        self.can_fail: Bools = line & ~self._left_out & (assets.length_km > 0)

    def under(self, plan: Plan) -> LineFaults:
        catalogue, built = self._catalogue, self._grid.existing
        built[catalogue.asset[plan & catalogue.ties]] = True
        builds = catalogue.builds_of(plan)
        per_km, overhead = self._per_km.copy(), self._grid.assets.overhead.copy()
        at = catalogue.asset_of_build[builds]
        per_km[at], overhead[at] = self._by_build[0][builds], self._by_build[1][builds]
        return self._faults(slice(None), per_km * built, overhead)

    def of_builds(self, builds: Ints) -> LineFaults:
        """For the asset of each of these builds, once it is hardened so."""
        per_km, overhead = self._by_build
        return self._faults(self._catalogue.asset_of_build[builds], per_km[builds], overhead[builds])

    def _faults(self, assets: Ints | slice, per_km: Floats, overhead: Bools) -> LineFaults:
        return LineFaults(
            np.where(self.can_fail[assets], per_km * self._grid.assets.length_km[assets], 0.0),
            np.where(overhead, self._settings.overhead_repair_h, self._settings.cable_repair_h),
        )

    @cached_property
    def _by_build(self) -> tuple[Floats, Bools]:
        """The faults a kilometre, and whether it is overhead. The factors of several treatments multiply."""
        catalogue = self._catalogue
        per_km, overhead = (
            self._per_km[catalogue.asset_of_build],
            self._grid.assets.overhead[catalogue.asset_of_build],
        )
        for build in catalogue.hardening_builds.tolist():
            for option in (catalogue.option[item].casefold() for item in catalogue.items_of(build)):
                if option in self._buried and overhead[build]:
                    per_km[build], overhead[build] = self._settings.cable_faults_per_km_year, False
                usual = USUAL_FACTORS.get(option, 1.0) if overhead[build] else 1.0
                per_km[build] *= self._factors.get(option, usual)
        return per_km, overhead

    @property
    def notes(self) -> tuple[str, ...]:
        given, notes = self._settings, []
        assumed = [
            f"{key} = {value:g}{self._units.beside_key(key, value)}"
            for key, value in given
            if isinstance(value, float) and key not in given.model_fields_set
        ]
        assumed += [
            f"{USUAL_FACTORS[name]:g} times the rate with '{name}'"
            if name in USUAL_FACTORS
            else f"no change with '{name}'"
            for name in sorted(self._line_options() - self._buried - set(self._factors))
        ]
        if assumed:
            notes.append(
                f"Assumed for ordinary faults: {', '.join(assumed)}. Give your own in [reliability]."
            )
        if left_out_km := self._grid.assets.length_km[self._left_out].sum():
            notes.append(
                f"{self._units.text(left_out_km, 'km', ',.1f')} of line has no ordinary faults, "
                "as it is at low voltage. "
                f"To count a line, give its {RATE_COLUMN} in the assets table."
            )
        return tuple(notes)

    def _line_options(self) -> set[str]:
        catalogue, kinds = self._catalogue, self._grid.assets.kind
        items = np.flatnonzero(catalogue.hardening).tolist()
        return {catalogue.option[at].casefold() for at in items if kinds[catalogue.asset[at]] == "line"}

    def _unknown_options(self) -> Iterator[str]:
        """A misspelt option would keep the usual factor."""
        names = self._line_options()
        remedy = f"There are: {', '.join(sorted(names))}." if names else "There is none, so remove the key."
        for name in self._settings.fault_factor_by_option:
            if name.casefold() not in names:
                yield f"reliability.fault_factor_by_option: no line has the option '{name}'. {remedy}"


def _secondaries(grid: Grid) -> Bools:
    """Low-voltage lines below a primary network.

    Models seldom hold the fuse of a service transformer, so a fault there would trip the primary.
    """
    branches, low = grid.branches, np.zeros(len(grid.assets), np.bool_)
    low[branches.asset] = grid.buses.vn_kv[branches.from_bus] <= _LOW_KV
    return low & bool((~low & (grid.assets.length_km > 0)).any())
