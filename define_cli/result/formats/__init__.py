"""Results as files: Parquet, CSV, Excel, IAMC, and those that other programs write."""
