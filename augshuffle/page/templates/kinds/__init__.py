"""A template for each kind of metric, named after its type."""
