"""Results go to standard output, and everything else to standard error. Users' text is never markup."""

import json
import logging
import re
import shlex
import sys
from collections.abc import Iterable, Iterator, Mapping, Sequence
from contextlib import contextmanager, redirect_stdout
from pathlib import Path
from typing import Any

from planner.execution.progress import Progress

_WINDOWS = sys.platform == "win32"
_CONTROL = re.compile(r"[\x00-\x09\x0b-\x1f\x7f-\x9f]")


def plain(text: str) -> str:
    """Without the characters that would steer a terminal."""
    return _CONTROL.sub("?", text)


def quoted(path: Path) -> str:
    """As one argument in this system's shell. On Windows, cmd knows only double quotes."""
    text = str(path)
    if not _WINDOWS:
        return shlex.quote(text)
    # `subprocess.list2cmdline` would leave R&D bare, which cmd and PowerShell both split.
    if re.fullmatch(r"[\w.:\\/-]+", text):
        return text
    closing_backslashes = text[len(text.rstrip("\\")) :]  # doubled, or they would escape the quote
    return f'"{text}{closing_backslashes}"'


def say(text: str = "") -> None:
    print(plain(text))


def warn(warnings: Iterable[str]) -> None:
    for warning in warnings:
        print(plain(f"Warning: {warning}"), file=sys.stderr)


class WarningLines(logging.Handler):
    """What is logged during a run reads like the warnings of its result."""

    def emit(self, record: logging.LogRecord) -> None:
        warn([record.getMessage()])


def show_json(summary: Mapping[str, Any]) -> None:
    print(json.dumps(summary, allow_nan=False))


def show_table(headings: Sequence[str], rows: Iterable[Sequence[str]], text_columns: int = 1) -> None:
    """The first columns hold text, and the rest numbers."""
    from rich import box
    from rich.console import Console
    from rich.table import Table
    from rich.text import Text

    table = Table(box=box.SIMPLE_HEAD, show_edge=False, pad_edge=False, show_header=any(headings))
    for number, heading in enumerate(headings):
        table.add_column(
            Text(plain(heading)), justify="left" if number < text_columns else "right", overflow="fold"
        )
    for row in rows:
        table.add_row(*(Text(plain(cell)) for cell in row))
    Console(width=None if sys.stdout.isatty() else 120).print(table)


def figure(value: float | None) -> str:
    """To about three digits."""
    if value is None or value != value:
        return "undefined"
    return (
        f"{value:,.0f}"
        if abs(value) >= 1000
        else f"{value:.1f}"
        if abs(value) >= 10
        else f"{value + 0.0:.3g}"
    )


def with_interval(value: float, low: float | None, high: float | None) -> str:
    return (
        figure(value) if low is None or low != low else f"{figure(value)} ({figure(low)} to {figure(high)})"
    )


@contextmanager
def progress_bars() -> Iterator[Progress]:
    """A bar for each stage. Meanwhile whatever a library prints goes to standard error."""
    from rich import progress as rich
    from rich.console import Console

    columns = (
        rich.TextColumn("{task.description}", markup=False),
        rich.BarColumn(24),
        rich.TimeRemainingColumn(elapsed_when_finished=True),
        rich.TextColumn("{task.fields[detail]}", markup=False),
    )
    bars = rich.Progress(*columns, console=Console(stderr=True), redirect_stdout=False)
    tasks: dict[str, rich.TaskID] = {}

    def report(stage: str, done: float, detail: str) -> None:
        if stage not in tasks:
            bars.start()
            tasks[stage] = bars.add_task(plain(stage), total=1.0, detail="")
        bars.update(tasks[stage], completed=done, detail=plain(detail))

    try:
        with redirect_stdout(sys.stderr):
            yield report
    finally:
        if tasks:
            bars.stop()
