"""One reader for each format. Each gives a `RowReader`, and `detection` chooses among them."""
