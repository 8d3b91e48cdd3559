"""The schema: a module for each section of the study file."""
