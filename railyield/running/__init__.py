"""Carrying out a study: blocks, workers, the cluster, the store and resuming."""
