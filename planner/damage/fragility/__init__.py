"""What assets are made of, when each part fails, and how long it takes to repair."""
