"""From failures and repairs to the loss over time."""
