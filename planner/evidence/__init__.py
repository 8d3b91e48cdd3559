"""Further trials of a chosen plan: each project dropped, each step added, other fits and AC power flow."""
