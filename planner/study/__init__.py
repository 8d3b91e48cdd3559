"""The study file, the table reader and input errors."""
