"""Reading the SFS detector cards of MadAnalysis 5."""
