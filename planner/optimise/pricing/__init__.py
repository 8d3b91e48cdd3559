"""Price crew-hours, the budget and the tail, so that feeders fall apart and cuts have a closed form."""
