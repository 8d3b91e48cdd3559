"""What the commands return, as plain data, and its archive."""
