"""Feeders in the Common Information Model, as RDF/XML. See docs/reference/cyme-and-cim.md."""

from planner.network.formats.cim.document import is_cim
from planner.network.formats.cim.reader import is_cgmes, load_cim

__all__ = ["is_cgmes", "is_cim", "load_cim"]
