"""A flag that is given twice is an error, in every command."""

from collections import Counter
from typing import Any

from typer.core import TyperCommand

from augshuffle.errors import InputError


class SingleUseFlags(TyperCommand):
    """By default the last one would win in silence: `--column a --column b` would read only b."""

    def parse_args(self, ctx: Any, args: list[str]) -> list[str]:
        _, _, given = self.make_parser(ctx).parse_args(args=list(args))
        for flag, times in Counter(given).items():
            if times > 1 and not flag.multiple and not flag.is_eager:
                names = " or ".join([*flag.opts, *flag.secondary_opts])
                raise InputError(f"{names} is given {times} times.", "Give it once.")
        return super().parse_args(ctx, args)
