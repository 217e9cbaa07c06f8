"""Keeping a server healthy."""
