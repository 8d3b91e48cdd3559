"""The published studies, recomputed: one module a paper."""
