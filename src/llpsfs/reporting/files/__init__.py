"""Results as files: JSON, which loads back, CSV, and MadAnalysis 5's formats."""
