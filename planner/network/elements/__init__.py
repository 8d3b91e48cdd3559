"""From each kind of pandapower element to the arrays of a grid."""
