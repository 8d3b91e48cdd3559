"""Read and check a table of scenarios, a column at a time, so that millions of rows take seconds."""

import difflib
import math
import unicodedata
from dataclasses import dataclass
from pathlib import Path

import numpy as np
import pandas as pd

from planner.arrays import Bools, Floats, Ints
from planner.damage.fragility.damage_model import Failures
from planner.damage.scenarios import AS_BUILT, first_rows
from planner.damage.supplied.combined import Rows, combined_rows, treatments
from planner.errors import InputError
from planner.investment.catalogue import Catalogue
from planner.network.elements.draft import some
from planner.network.grid import Grid
from planner.network.lookup import AssetIndex
from planner.network.study_tables.row_keys import check_names, read_grid_table, superseded_rows
from planner.study.sections.storms import ScenarioTable, StormSections
from planner.tables.columns import Texts
from planner.tables.table import MAX_PROBLEMS_LISTED, InputTable, natural_key

_NOT_FOR_SALE = -2
_HEAVIEST = 1e100  # so that the sum cannot overflow
_LONGEST_H = 1e6  # over a century: a placeholder for "never", which no crew could wait out


@dataclass(frozen=True, eq=False)
class DamageTable:
    """Scenarios in the order of their first rows."""

    weight: Floats
    rank: Ints  # by name, which keys a scenario's draws so that sorting the rows changes none
    failures: Failures
    notes: tuple[str, ...]
    warnings: tuple[str, ...]

    def holds_the_same_as(self, other: "DamageTable") -> bool:
        columns = zip(vars(self.failures).values(), vars(other.failures).values(), strict=True)
        return np.array_equal(self.weight, other.weight) and all(np.array_equal(*pair) for pair in columns)


def read_damage_table(path: Path, grid: Grid, catalogue: Catalogue, settings: StormSections) -> DamageTable:
    table = read_grid_table(
        grid, path, ["scenario", "asset", "repair_h"], ["weight", "option", "fails_at_h"], ["name"]
    )
    if not len(table):
        raise InputError(
            f"{table.label}: has no scenarios. Add rows; one with an empty asset does no damage."
        )
    notes: list[str] = []

    scenario, names = _scenarios(table)
    weight = _weights(table, scenario, notes)
    damaged = table.text("asset") != ""
    index = AssetIndex(grid)
    asset = index.find_column(table, "asset", allow_empty=True)
    check_names(table, "asset", asset, index)
    option, spellings = _options(table, damaged, catalogue, settings)
    assert isinstance(settings.hazard, ScenarioTable)
    fails_at_h, repair_h = _times(table, damaged, settings.hazard.duration_h, notes)
    asset[superseded_rows(table, "asset", asset, index, [scenario, option], repair_h)] = -1
    item = _items(asset, option, spellings, catalogue)

    rows = np.flatnonzero(asset >= 0)
    rows = rows[np.lexsort((option[rows], item[rows], asset[rows], scenario[rows]))]
    _refuse_repeats(table, rows, (scenario, asset, option))
    table.raise_problems()
    if not weight.any():
        raise InputError(f"{table.label}: every weight is 0. Give each scenario its probability.")

    joined = np.array([len(catalogue.combinations) > 0 and "+" in name for name in spellings])[option[rows]]
    notes += _notes_on_options(table, item[rows[~joined | (item[rows] >= 0)]], catalogue)
    if impossible := np.count_nonzero(weight == 0):
        notes.append(f"{table.label}: {impossible:,} of {len(weight):,} scenarios weigh 0 and are left out.")
    rows = rows[weight[scenario[rows]] > 0]
    found = Rows(scenario[rows], asset[rows], item[rows], fails_at_h[rows], repair_h[rows])
    found, guessed = _with_combinations(found, option[rows], spellings, catalogue)
    kept = found.build != _NOT_FOR_SALE
    first_row = first_rows(np.bincount(found.scenario[kept], minlength=len(weight))[weight > 0])
    failures = Failures(
        first_row, found.asset[kept], found.build[kept], found.fails_at_h[kept], found.repair_h[kept]
    )
    guess = (
        f"{table.label}: no row has the option {some([repr(name) for name in guessed])}. So an asset with "
        "those treatments fails wherever it fails under each of them alone, which may understate what they "
        "do together. Give such rows, with a + between the options."
    )
    keys = [natural_key(name) for name, chance in zip(names, weight, strict=True) if chance > 0]
    rank = np.argsort(sorted(range(len(keys)), key=keys.__getitem__))
    notes = [*table.warnings, *table.all_notes(), *notes]
    return DamageTable(
        weight[weight > 0] / math.fsum(weight), rank, failures, tuple(notes), (guess,) * bool(guessed)
    )


def _with_combinations(
    table: Rows, option: Ints, names: list[str], catalogue: Catalogue
) -> tuple[Rows, list[str]]:
    if len(catalogue.combinations) == 0:
        return table, []
    more, guessed = combined_rows(table, option, names, catalogue)
    both = Rows(*(np.append(*columns) for columns in zip(table, more, strict=True)))
    order = np.lexsort((both.build, both.asset, both.scenario))
    return Rows(*(column[order] for column in both)), guessed  # type: ignore[arg-type]


def _factorise(texts: Texts) -> tuple[Ints, list[str]]:
    codes, distinct = pd.factorize(texts)
    return codes.astype(np.int64, copy=False), list(distinct)


def _scenarios(table: InputTable) -> tuple[Ints, list[str]]:
    """Each row's scenario, and their names. Two spellings of one would split it and double its weight."""
    texts = table.text("scenario")
    table.problems(texts == "", "the scenario is empty. Name it on every row.")
    scenario, names = _factorise(texts)
    first: dict[str, str] = {}
    plain = (unicodedata.normalize("NFKC", name).casefold().rstrip(".") for name in names)
    for name, key, row in zip(names, plain, np.flatnonzero(_opens(scenario)).tolist(), strict=True):
        if (other := first.setdefault(key, name)) != name:
            table.problem(row, f"scenario '{name}' looks like '{other}'. Spell them alike, or rename one.")
    return scenario, names


def _opens(scenario: Ints) -> Bools:
    """Which rows are the first of their scenario, given that scenarios are numbered as they appear."""
    return np.asarray(np.diff(np.maximum.accumulate(scenario), prepend=-1) > 0)


def _optional_numbers(table: InputTable, column: str, maximum: float) -> tuple[Floats, Bools]:
    """The numbers, and which cells are empty. A bad cell is NaN, and has been reported."""
    numbers = table.numbers(column, default=-1.0, minimum=0, maximum=maximum)
    return numbers, numbers < 0


def _weights(table: InputTable, scenario: Ints, notes: list[str]) -> Floats:
    """Each scenario's weight, which any one of its rows may give."""
    given, empty = _optional_numbers(table, "weight", _HEAVIEST)
    count = int(scenario.max()) + 1
    if empty.all():
        notes.append(f"{table.label}: gives no weights, so its scenarios are equally likely.")
        return np.ones(count)

    none = len(table)
    source = np.full(count, none)
    np.minimum.at(source, scenario[~empty], np.flatnonzero(~empty))
    table.problems(
        _opens(scenario) & (source[scenario] == none),
        "the scenario has no weight, though others do. Give one.",
    )
    weight: Floats = np.append(given, np.nan)[source]
    differs = ~empty & (np.abs(given - weight[scenario]) > 1e-9 * weight[scenario])
    for row in np.flatnonzero(differs)[: MAX_PROBLEMS_LISTED + 1]:
        table.problem(
            int(row),
            f"weight {given[row]:.10g} differs from {weight[scenario[row]]:.10g} in row "
            f"{table.row_number(int(source[scenario[row]]))}, of the same scenario. Give it one weight.",
        )
    if abs((total := weight.sum()) - 1) > 1e-3:
        notes.append(f"{table.label}: the weights sum to {total:.4g}, and were scaled to sum to 1.")
    return weight


def _options(
    table: InputTable, damaged: Bools, catalogue: Catalogue, settings: StormSections
) -> tuple[Ints, list[str]]:
    """A code for each row's option, and the name of each code in lower case."""
    written, texts = _factorise(table.text("option"))
    folded, names = _factorise(np.array([text.casefold() for text in texts], object))
    offered = sorted({catalogue.option[item] for item in np.flatnonzero(catalogue.hardening)})
    # A study may offer fewer options than its table describes, but a misspelt one would count as perfect.
    known = {"", *(name.casefold() for name in (*offered, *settings.options))}
    unknown = [
        code
        for code, text in enumerate(texts)
        if offered and text.casefold() not in known and not treatments(text) <= known
    ]
    for code in unknown[: MAX_PROBLEMS_LISTED + 1]:
        near = difflib.get_close_matches(texts[code], offered, 1)
        hint = f"Did you mean '{near[0]}'?" if near else f"The study offers {', '.join(offered[:10])}."
        table.problems(
            damaged & (written == code),
            f"no option '{texts[code]}'. {hint} Leave the cell empty for as built. To keep the rows "
            f'without offering it, add [options."{texts[code]}"] to the study.',
        )
    return folded[written], names


def _items(asset: Ints, option: Ints, names: list[str], catalogue: Catalogue) -> Ints:
    for_sale = {
        (int(catalogue.asset[item]), catalogue.option[item].casefold()): item
        for item in np.flatnonzero(catalogue.hardening).tolist()
    }
    pair, distinct = pd.factorize(asset * len(names) + option)
    items = [
        for_sale.get((position, names[code]), _NOT_FOR_SALE) if names[code] else AS_BUILT
        for position, code in (divmod(value, len(names)) for value in distinct.tolist())
    ]
    return np.array(items, np.int64)[pair]


def _times(table: InputTable, damaged: Bools, duration_h: float, notes: list[str]) -> tuple[Floats, Floats]:
    fails_at_h, untimed = _optional_numbers(table, "fails_at_h", _LONGEST_H)
    repair_h, no_repair = _optional_numbers(table, "repair_h", _LONGEST_H)
    table.problems(damaged & no_repair, "repair_h has no value. Give the hours of work.")
    table.problems(
        ~damaged & ((repair_h > 0) | (fails_at_h > 0)),
        "gives a time but no asset. Name the asset, or clear the times for a scenario without damage.",
    )
    if not untimed[damaged].all():
        table.problems(
            damaged & untimed, "fails_at_h has no value. Give the hour, or 0 for the event's start."
        )
    elif duration_h > 0 and damaged.any():
        notes.append(f"{table.label}: gives no fails_at_h, so everything fails at the start of the event.")
    if late := np.count_nonzero(fails_at_h > duration_h):
        notes.append(
            f"{table.label}: in {late:,} of {len(table):,} rows the asset fails after the event has ended, "
            f"at hazard.duration_h = {duration_h:g}."
        )
    return np.maximum(fails_at_h, 0), repair_h


def _refuse_repeats(table: InputTable, rows: Ints, keys: tuple[Ints, ...]) -> None:
    """`rows` are sorted, so that rows with the same keys are neighbours."""
    repeats = np.flatnonzero(np.all([np.diff(key[rows]) == 0 for key in keys], axis=0))
    for at in repeats[: MAX_PROBLEMS_LISTED + 1]:
        table.problem(
            int(rows[at + 1]),
            f"repeats the scenario, asset and option of row {table.row_number(int(rows[at]))}. Remove one.",
        )


def _notes_on_options(table: InputTable, item: Ints, catalogue: Catalogue) -> list[str]:
    offered = {catalogue.option[at] for at in np.flatnonzero(catalogue.hardening)}
    seen = {catalogue.option[at] for at in np.flatnonzero(np.bincount(item[item >= 0]))}
    notes = [
        f"{table.label}: no row has the option '{name}', so an asset that gets it never fails."
        for name in sorted(offered - seen)
    ]
    if unused := np.count_nonzero(item == _NOT_FOR_SALE):
        notes.append(
            f"{table.label}: {unused:,} of {len(table):,} rows play no part, "
            "because their option is not offered for their asset."
        )
    return notes
