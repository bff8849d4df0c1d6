"""Avro containers from any writer, read in whole blocks and within stated limits."""
