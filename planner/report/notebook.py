"""A report's blocks as the outputs of a notebook's cell."""

from collections.abc import Iterator
from html import escape
from typing import Any

import pandas as pd

from planner.report.page import Block, Bullets, Figure, Page, Paragraph

_ROWS = 20


def outputs(page: Page) -> Iterator[dict[str, Any]]:
    """MIME bundles for all but the last section, the assumptions."""
    opening = [*page.answer, *(f"Warning: {warning}" for warning in page.warnings), page.stamp]
    text = f"<h3>{escape(page.title)}: {escape(page.subtitle)}</h3>" + "".join(map(_paragraph, opening))
    yield _html(text) | {"text/plain": "\n".join(opening)}
    for section in page.sections[:-1]:
        yield _html(f"<h4>{escape(section.title)}</h4>")
        for block in section.blocks:
            yield from _block(block)


def _block(block: Block) -> Iterator[dict[str, Any]]:
    if isinstance(block, Paragraph):
        yield _html(_paragraph(block.text))
    elif isinstance(block, Bullets):
        yield _html("<ul>" + "".join(f"<li>{escape(item)}</li>" for item in block.items) + "</ul>")
    elif isinstance(block, Figure):
        yield {"application/vnd.plotly.v1+json": block.chart}
        yield _html(_paragraph(block.caption))
    else:
        table = pd.DataFrame(list(block.rows), columns=list(block.headings))
        yield _html(_paragraph(block.caption) + table.to_html(index=False, max_rows=_ROWS, border=0))


def _paragraph(text: str) -> str:
    return f"<p>{escape(text)}</p>"


def _html(markup: str) -> dict[str, Any]:
    # Without these classes, Jupyter reads the text between two dollar signs as mathematics.
    return {"text/html": f'<div class="tex2jax_ignore mathjax_ignore">{markup}</div>'}
