"""Running searches over sources: jobs, workers, grids and checkpoints."""
