"""A quantity that drifts toward a limit: the engine behind `forecast`, `backtest` and the server's `trend`.

A reading goes through `screening` into the `summary` that a channel's `track` keeps. From the resulting `path`, `fit`
weighs `shapes` and `noise`, and `climb` carries them on to the limit. The `lesson` of each finished life teaches its
`kind`: its `lives`, a `fusion` of channels, and `views` of the `signs` at all `stages` of life. `forecast` joins the
two, and `engine.Trend` holds it all for one element. `history`, `backtest` and `plans` replay finished records.
"""
