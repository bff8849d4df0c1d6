"""Metrics: public maps from a value to one cell. Clients ship this, so it needs no library."""

from augshuffle.metrics.category import OTHER, Category
from augshuffle.metrics.kind import Kind
from augshuffle.metrics.metric import Dimension, Metric
from augshuffle.metrics.number import Number
from augshuffle.metrics.string import String

__all__ = ["OTHER", "Category", "Dimension", "Kind", "Metric", "Number", "String"]
