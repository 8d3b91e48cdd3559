"""Which columns count the customers who are out, and those who are served."""

import numpy as np
import pandas as pd

from planner.arrays import Floats, Ints
from planner.calibration.history import heading_words as said
from planner.calibration.history.cell_kinds import Holds
from planner.calibration.history.columns import HistoryTable
from planner.calibration.history.heading_words import Count

_NAMES = ("customers_out", "customers", "served")


def count_columns(table: HistoryTable) -> dict[str, Count]:
    """Each column that may count customers, with those that have a usual heading first."""
    usual = [key for name in _NAMES for key in table.candidates(name)]
    senses = {key: said.count_of(table.words(key)) for key in (*usual, *table.free(Holds.NUMBERS))}
    return {
        key: sense
        for key, sense in senses.items()
        if key in usual or (sense is not Count.SOMETHING_ELSE and _could_count(table, key, sense))
    }


def _could_count(table: HistoryTable, key: str, sense: Count) -> bool:
    if any(cell.endswith("%") for cell in table.cells(key)[:100]):
        return False
    if sense is not Count.UNSAID:
        return True
    values = table.rough_counts(key)
    values = values[np.isfinite(values)]
    numbers_the_rows = len(values) > 2 and bool(np.all(np.diff(values) == 1))
    return bool(np.all(values % 1 == 0) and np.mean(values >= 0) > 0.9) and not numbers_the_rows


def _mapped(table: HistoryTable, *names: str) -> str | None:
    return next((key for name in names for key in table.candidates(name) if key in table.rows.mapped), None)


def _differing(table: HistoryTable, chosen: str, others: list[str]) -> list[str]:
    values = table.rough_counts(chosen)
    return [key for key in others if not np.array_equal(table.rough_counts(key), values, equal_nan=True)]


def _refuse_unless_clear(table: HistoryTable, name: str, ranked: list[str], senses: dict[str, Count]) -> None:
    meaning = "customers out" if name == "customers_out" else "each outage's customers"
    if not ranked:
        raise table.refuse(f"has no column {name}, and no other seems to count {meaning}.", name)
    some = [key for key in ranked if table.words(key) & said.SOME]
    if len(ranked) > 1 and (senses[ranked[0]] is Count.UNSAID or (ranked[0] in some and len(some) > 1)):
        raise table.refuse(
            f"has no column {name}, and several could count {meaning}: "
            f"{', '.join(repr(table.heading(key)) for key in ranked[:8])}. A list of headings is added up. "
            "Curves with a column for each area are read if the storms table names those areas.",
            name,
        )


def record_customers(table: HistoryTable) -> Floats:
    """The customers that each outage interrupted."""
    if key := _mapped(table, "customers"):
        return table.counts("customers", key)
    senses = count_columns(table)
    values = {key: table.rough_counts(key) for key, sense in senses.items() if sense is not Count.SERVED}

    def rank(key: str) -> tuple[bool, bool, bool, int]:
        # The customers still out are none once an outage is over.
        partial = bool(np.mean(values[key] > 0) < 0.5 or table.words(key) & (said.OUT_NOW | said.SOME))
        vague = said.is_vague(table.words(key)) and not any(is_within(key, one) for one in values)
        return senses[key] is Count.UNSAID, partial, vague, max(senses[key], Count.AFFECTED)

    def is_within(key: str, served: str) -> bool:
        """Whether the second looks like the customers served: never fewer, and shared by many outages."""
        distinct = [len(np.unique(values[one])) for one in (key, served)]
        return distinct[0] > 2 * distinct[1] and not (values[key] > values[served]).any()

    ranked = sorted(values, key=rank)
    _refuse_unless_clear(table, "customers", ranked, senses)
    key = ranked[0]
    if (
        "customers" in values
        and np.mean(values["customers"] < values[key]) > 0.1
        and not rank("customers")[1]
    ):
        key = "customers"  # which cannot be those served
    table.choose("customers", [key])
    # Each stage of a restoration may repeat the customers of the whole outage.
    staged = any(table.words(one) & said.STEP for one in table.rows.columns)
    last = Count.RESTORED if staged else Count.CUSTOMERS
    rivals = [
        one
        for one in ranked
        if one != key
        and (senses[one] <= last or (senses[key] is Count.CUSTOMERS and is_within(one, key)))
        and (values[one] > 0).any()
        and not table.words(one) & (said.SOME | said.OUT_NOW)
    ]
    table.doubt("customers", _differing(table, key, rivals))
    return table.counts("customers")


class CurveCounts:
    """Judges each column of counts by how it moves within a series, which is one place's readings."""

    def __init__(self, table: HistoryTable, time_s: Floats, series: Ints) -> None:
        self._table, self._series = table, series
        self._order = np.lexsort((time_s, series))
        self._within = np.diff(series[self._order]) == 0
        self._senses = count_columns(table)
        self._values = {key: table.rough_counts(key) for key in self._senses}

    def _steps(self, key: str) -> Floats:
        steps: Floats = np.nan_to_num(np.diff(self._values[key][self._order])[self._within])
        return steps

    def _is_steady(self, key: str) -> bool:
        """Whether it is much the same throughout each series, as a count of accounts is."""
        values = pd.Series(self._values[key]).where(lambda counts: counts > 0)
        usual = values.groupby(self._series).transform("median")
        return bool(((values - usual).abs() <= 0.05 * usual).mean() >= 0.9)

    def _never_falls(self, key: str, *, resets: bool = False) -> bool:
        """With `resets`, it may go straight back to 0, as a total does when its storm is closed."""
        steps = self._steps(key)
        if resets:
            steps = steps[self._values[key][self._order][1:][self._within] != 0]
        return bool(np.sum(steps > 0) >= 2 and -steps[steps < 0].sum() <= 0.05 * steps[steps > 0].sum())

    def _restored_beside(self, key: str) -> str | None:
        """A column of customers restored that rises while this one does not fall, so that both are totals."""
        for other in (one for one, sense in self._senses.items() if sense is Count.RESTORED):
            rising = self._steps(other) > 0
            within = np.mean(self._values[other] > self._values[key]) <= 0.05
            if rising.any() and within and np.mean(self._steps(key)[rising] < 0) <= 0.1:
                return other
        return None

    def _is_reset_total(self, key: str) -> bool:
        return self._senses[key] is Count.AFFECTED and self._never_falls(key, resets=True)

    def _rank(self, key: str) -> tuple[int, ...]:
        words, sense = self._table.words(key), self._senses[key]
        vague, total = said.is_vague(words), self._is_reset_total(key)
        return sense is Count.UNSAID, bool(words & said.SOME), vague, total, sense

    def _is_doubtful(self, key: str, total: str) -> bool:
        """Whether it says less about the customers out than a running total does."""
        unsaid, some, vague, *_ = self._rank(key)
        return bool(unsaid or some or (vague and self._restored_beside(total)))

    def out(self) -> Floats:
        table, senses = self._table, self._senses
        if key := _mapped(table, "customers_out"):
            return self._read(key)
        if "customers_out" in senses and not self._never_falls("customers_out"):
            return self._read("customers_out")
        possible = [key for key in senses if senses[key] not in (Count.SERVED, Count.RESTORED)]
        moving = [key for key in possible if senses[key] <= Count.AFFECTED or not self._is_steady(key)]
        totals = [key for key in moving if self._never_falls(key) or self._restored_beside(key)]
        ranked = sorted((key for key in moving if key not in totals), key=self._rank)
        # In curves, customers are those served unless they are what rises and falls.
        if (key := _mapped(table, "customers")) and key in moving:
            return self._read(key)
        worded = sorted((key for key in totals if senses[key] is not Count.UNSAID), key=senses.__getitem__)
        if worded and (not ranked or self._is_doubtful(ranked[0], worded[0])):
            return self._from_total(worded[0])
        _refuse_unless_clear(table, "customers_out", ranked, senses)
        key = ranked[0]
        table.choose(
            "customers_out",
            [key],
            guessed=key not in [*table.candidates("customers_out"), *table.candidates("customers")],
        )
        if self._is_reset_total(key):
            self._doubt_total(key, "falls only straight to 0")
        alike = [one for one in ranked[1:] if senses[one] <= max(senses[key], Count.AFFECTED)]
        table.doubt(
            "customers_out",
            _differing(table, key, [one for one in alike if not table.words(one) & said.SOME]),
        )
        return table.counts("customers_out")

    def _read(self, key: str) -> Floats:
        self._table.choose("customers_out", [key], guessed=False)
        if key not in self._table.rows.mapped and self._never_falls(key):
            self._doubt_total(key, "never falls")
        return self._table.counts("customers_out")

    def _doubt_total(self, key: str, sign: str) -> None:
        self._table.warnings.append(
            f"{self._table.label}: '{self._table.heading(key)}' {sign}. If it is a running total "
            "of the customers affected, give those who are out at each time instead."
        )

    def _from_total(self, key: str) -> Floats:
        table = self._table
        if restored := self._restored_beside(key):
            table.choose("customers_out", [key], guessed=False)
            table.warnings.append(
                f"{table.label}: '{table.heading(key)}' and '{table.heading(restored)}' are running totals, "
                "so the customers out are taken as the first less the second. If one column has those who "
                f"are out, write {table.how_to_map({'customers_out': 'ITS HEADING'})}."
            )
            return table.counts("affected", key) - table.counts("restored", restored)
        if self._senses[key] is Count.OUT:
            return self._read(key)
        raise table.refuse(
            f"'{table.heading(key)}' never falls, so it seems to be a running total and not the customers "
            "who are out at each time.",
            "customers_out",
        )

    def served(self, out: Floats, *, needed: bool) -> Floats:
        """NaN where the table does not say. They are `needed` if the storms table lacks them."""
        table, senses = self._table, self._senses
        others = [key for key in senses if key not in table.candidates("customers_out")]
        others = [key for key in others if senses[key] not in (Count.OUT, Count.AFFECTED, Count.RESTORED)]
        others = [key for key in others if not np.array_equal(self._values[key], out, equal_nan=True)]
        above = [key for key in others if np.mean(self._values[key] < out) <= 0.1]
        usual = [key for key in table.candidates("served") if key in others]
        usual = [key for key in usual if key in above or self._is_steady(key) or key in table.rows.mapped]
        steady = [key for key in above if self._is_steady(key) and not table.words(key) & said.SOME]
        worded = [key for key in others if senses[key] is Count.SERVED and not table.words(key) & said.SOME]
        worded = [key for key in worded if key in above or not said.is_vague(table.words(key))]
        worded += [key for key in steady if senses[key] is Count.CUSTOMERS or table.words(key) & said.TOTAL]
        table.choose("served", (usual or worded)[:1])
        if not table.has("served"):
            if needed and steady and not table.is_denied("served"):
                heading = table.heading(steady[0])
                table.warnings.append(
                    f"{table.label}: '{heading}' is constant, and is not used. If it is the customers "
                    f"served, write {table.how_to_map({'customers_served': heading})}."
                )
            return np.full(len(table), np.nan)
        if needed:
            table.doubt(
                "served",
                _differing(table, table.candidates("served")[0], list(dict.fromkeys(usual + worded))),
            )
        return table.counts("served", minimum=0)
