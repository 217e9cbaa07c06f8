"""The plant's settings file."""
