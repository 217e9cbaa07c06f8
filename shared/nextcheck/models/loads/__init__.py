"""Random loads: screening, summaries, level crossings, cycles and the damage that they do.

The agent imports `screening` and `summary`, so these, and all that they import, need NumPy alone.
"""
