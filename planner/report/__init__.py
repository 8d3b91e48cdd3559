"""Results as files: HTML, tables and JSON."""
