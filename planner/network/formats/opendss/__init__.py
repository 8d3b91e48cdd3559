"""An OpenDSS circuit as its balanced equivalent, in pandapower's tables. See docs/reference/opendss.md."""

from planner.network.formats.opendss.worker import load_opendss

__all__ = ["load_opendss"]
