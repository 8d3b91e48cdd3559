"""An OpenDSS circuit as its balanced equivalent, in pandapower's tables. docs/opendss.md gives the rules."""

from planner.network.formats.opendss.worker import load_opendss

__all__ = ["load_opendss"]
