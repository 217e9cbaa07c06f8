"""Random loads: screening, summaries, level crossings, cycles and the damage that they do.

The agent imports `screening`, `ladder`, `rainflow`, `histogram`, `summary`, `regimes` and `windows`, which therefore
need NumPy alone.
"""
