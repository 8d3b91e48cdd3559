"""Decide what to build before the next storm. The public interface is `planner.api`."""

__version__ = "0.2.0"
