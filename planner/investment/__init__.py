"""What can be bought, and plans."""

from planner.investment.offers import read_catalogue

__all__ = ["read_catalogue"]
