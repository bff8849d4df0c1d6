"""Sealing a file or a table of values, as if each row came from a client of its own.

values.Input -> rows (which rows report, and how often) -> encoding -> sealing -> REPORTS
"""

from augshuffle.bulk.encrypting import encrypt
from augshuffle.bulk.summary import EncryptSummary

__all__ = ["EncryptSummary", "encrypt"]
