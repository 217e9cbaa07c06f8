"""The SQLite store. One connection writes; anybody may read."""
