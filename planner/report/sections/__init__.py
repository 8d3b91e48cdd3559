"""The sections from which pages are put together."""
