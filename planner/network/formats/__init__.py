"""One reader for each network format. Each returns a pandapower net."""
