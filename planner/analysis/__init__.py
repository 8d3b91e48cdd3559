"""The steps that the commands share, from a study as read to the figures of a plan."""
