"""A saved run with its inputs in one zip, and the comparison of that run with its repetition."""
