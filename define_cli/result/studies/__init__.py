"""The results of many runs: ensembles, sweeps and trade-off fronts."""
