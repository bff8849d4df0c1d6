"""The options that say how to read a file, where the readers cannot work it out."""

from typing import Annotated

from typer import Option

from augshuffle.values import DateOrder, Format

FormatChoice = Annotated[
    Format, Option("--format", help="How to read a text file. list means one value on each line.")
]
Header = Annotated[
    bool | None,
    Option("--header/--no-header", help="Whether the file has a header.", show_default=False),
]
Encoding = Annotated[
    str | None, Option("--encoding", metavar="NAME", help="The file's text encoding, like cp1252.")
]
Sheet = Annotated[str | None, Option("--sheet", metavar="NAME", help="The sheet of an xlsx file.")]
DateOrderChoice = Annotated[
    DateOrder | None, Option("--date-order", help="How to read a date like 03/04/2026.")
]
