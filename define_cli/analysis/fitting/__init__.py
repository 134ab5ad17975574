"""Scores a run against data, and estimates inputs from the data.

The estimates minimise the sum of squared misses of the whole simulated path, each divided by its series' `sd`. Every
candidate derives its own base year. The base year is scored too, unless the series is spliced or starts from a
placeholder.

- SciPy's trust-region method searches. It steps back from a candidate that breaks down, or that loses its meaning in
  the fitted years.
- A missing `sd` is estimated in turn with the inputs, with the degrees of freedom that the fit leaves that series.
  Series so short that the inputs could meet them exactly are weighted by how much their data move.
- Derivatives are central differences at seven step sizes, all in one batch, and the steadiest is taken.
- Further starts are four good and distant points among 512 within the ranges. If a search without ranges does not
  settle, it is repeated from points within a factor of ten of its start.
- The standard error allows for misses that persist (see `persistence`), and is never below the classical error. The
  draws are normal, and cut at the bounds.
"""
