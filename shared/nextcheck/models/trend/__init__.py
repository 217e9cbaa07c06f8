"""A quantity that drifts toward a limit: the engine behind `forecast`, `backtest` and the server's `trend`."""
