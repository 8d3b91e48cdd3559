"""Where and for how long work runs: threads, clusters, checkpoints and the time limit."""
