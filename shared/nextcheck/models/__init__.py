"""The mathematics: pure, with no I/O, clock or settings. Import the module you need; some bring in SciPy."""
