"""The formula language of detector responses, which is that of MadAnalysis 5's cards."""
