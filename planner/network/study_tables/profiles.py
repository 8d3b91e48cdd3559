"""Shapes of load and generation over time."""

from dataclasses import replace
from pathlib import Path

import numpy as np

from planner.arrays import Ints
from planner.errors import InputError
from planner.network.elements.shapes import SUSPICIOUS_PEAK, with_shapes
from planner.network.grid import Grid, Profiles, Shape
from planner.network.study_tables.row_keys import read_grid_table
from planner.tables.headings import squeezed
from planner.tables.table import InputTable


def with_profiles(grid: Grid, path: Path) -> Grid:
    table = read_grid_table(grid, path, ["hour"])
    remarks = [
        name for name in table.other_columns if not any(text[:1].isdigit() for text in table.text(name))
    ]
    remarks = [name for name in remarks if not table.holds_numbers(name)]
    names = [name for name in table.other_columns if name not in remarks]
    if not names or not len(table):
        raise InputError(
            f"{table.label}: has no shapes. Give a row for each step and a column for each shape."
        )
    if "flat" in names:
        raise InputError(f"{table.label}: 'flat' is the name of the built-in shape. Rename the column.")
    hour = table.numbers("hour", minimum=0)
    value = np.array([table.numbers(name, minimum=0) for name in names])
    table.raise_problems()
    steps = np.diff(hour)
    typical = float(np.median(steps)) if len(steps) else 1.0
    uneven = (steps <= 0) | (np.abs(steps - typical) > 0.15 * typical)
    table.problems(np.append(False, uneven), "hour must rise in equal steps. Add or correct rows.")
    table.raise_problems()
    # Whole seconds, so that ten-minute steps written as 0.17, 0.33 do not drift.
    step_h = max(round((hour[-1] - hour[0]) / len(steps) * 3600), 1) / 3600 if len(steps) else 1.0
    notes = [*table.notes, *(f"{table.label}: '{name}' holds text, and is not a shape." for name in remarks)]
    if hour[0] > 1.15 * step_h:
        table.problem(0, "the first hour must be 0, which is midnight. Start the table there.")
        table.raise_problems()
    if hour[0] > 0:
        notes.append(
            f"{table.label} starts at hour {hour[0]:g}, so each row is read as the step that ends then."
        )
    elif len(hour) > 2 and abs(hour[-1] / 24 - round(hour[-1] / 24)) < 1e-6:
        value = value[:, :-1].copy()
        notes.append(f"{table.label}: hour {hour[-1]:g} is hour 0 of the next cycle, so its row is not used.")
    if abs((days := value.shape[1] * step_h / 24) - round(days)) > 1e-3 and len(steps):
        notes.append(f"{table.label}: the shapes repeat every {days * 24:g} h, which is not whole days.")
    notes += [
        f"{table.label}: '{name}' peaks at {peak:g}. Shapes multiply power, so 1 means 100%."
        for name, peak in zip(names, value.max(axis=1), strict=True)
        if peak > SUSPICIOUS_PEAK
    ]
    own = [Shape(name, row, step_h, from_model=False) for name, row in zip(names, value, strict=True)]
    return replace(with_shapes(grid, [*grid.profiles.shapes, *own]), notes=(*grid.notes, *notes))


def find_profile(profiles: Profiles, name: str) -> int:
    known = [squeezed(other) for other in profiles.name]
    if squeezed(name) not in known:
        raise InputError(
            f"no profile '{name}'. Use one of {', '.join(profiles.name[:10])}, or add it to network.profiles."
        )
    return known.index(squeezed(name))


def profile_column(table: InputTable, profiles: Profiles) -> Ints:
    """The shape that each row names, or -1."""
    names = table.text("profile")
    rows = np.full(len(table), -1, dtype=np.int64)
    for name in dict.fromkeys(names[names != ""]):
        try:
            rows[names == name] = find_profile(profiles, name)
        except InputError as error:
            table.problems(names == name, str(error))
    return rows
