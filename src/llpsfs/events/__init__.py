"""The truth record: its columns, particle properties, ancestry and lifetimes."""
