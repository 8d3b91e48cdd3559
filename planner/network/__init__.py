"""An immutable array form of the grid, and one reader per format."""
