"""The best schedule for one event: search, the exact model, and replay."""
