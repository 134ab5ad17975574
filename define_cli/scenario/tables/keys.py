"""The keys that go with `file`. They stand apart so that a scenario without tables does not load the readers."""

TABLE_KEYS = ("column", "select", "sheet", "range", "factor")
