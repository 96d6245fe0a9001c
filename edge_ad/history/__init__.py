"""Running a visit, and the store of past ones."""
