"""Simulate plans on the reported sample, and turn the outcomes into figures."""
