"""From scenarios to the numbers that the Pyomo models take."""
