"""Speeds, each of a 3-second gust."""

M_S_PER_UNIT = {"m/s": 1.0, "mph": 0.44704, "km/h": 1 / 3.6, "kt": 1852 / 3600}
