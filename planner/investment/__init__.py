"""What can be bought, and plans that say what is."""
