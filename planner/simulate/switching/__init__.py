"""What an operator does with switches and ties."""
