"""What the readers of CYME and CIM share: a feeder by phases, and its balanced equivalent."""
