"""Benders decomposition, which proposes plans and proves the bound."""
