"""The built-in models: parameters in; commands, lifetimes and cross sections out."""
