"""A number's answers: its count, sum, mean and quantiles, or the count in each bucket."""

from augshuffle.decoding.number.decoder import NumberDecoder
from augshuffle.decoding.number.forecast import ExpectedErrors, expected_errors

__all__ = ["ExpectedErrors", "NumberDecoder", "expected_errors"]
