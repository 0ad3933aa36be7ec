"""Binned maps from the tables that hepdata.net offers for download."""
