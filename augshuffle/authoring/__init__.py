"""From what people write, as flags or in metrics.toml, to tasks and collections."""
