"""The GIS section of a first study: a ready mapping where one fits, and otherwise guesses that say so."""
