"""Reports in memory, singly and in blocks. `augshuffle.schemas` stores them."""

from augshuffle.reports.report import Report

__all__ = ["Report"]
