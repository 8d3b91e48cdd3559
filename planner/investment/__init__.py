"""What can be bought, and plans."""
