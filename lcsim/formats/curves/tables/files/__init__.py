"""The kinds of file that hold a table. Each gives the same `CellTable`."""
