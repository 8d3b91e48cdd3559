"""CYME's text exports. See docs/reference/cyme-and-cim.md."""

from planner.network.formats.cyme.export import is_cyme
from planner.network.formats.cyme.reader import load_cyme

__all__ = ["is_cyme", "load_cyme"]
