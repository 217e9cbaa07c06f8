"""Fitting inspections into planned stops, the cost of a delay, and exports."""
