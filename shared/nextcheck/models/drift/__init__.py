"""Inspection intervals for a drifting parameter, from figures that a planner has at hand."""
