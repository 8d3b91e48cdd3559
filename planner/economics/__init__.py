"""What outages and repairs cost."""
