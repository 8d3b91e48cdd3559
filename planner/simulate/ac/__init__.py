"""AC power flow and optimal load shedding."""
