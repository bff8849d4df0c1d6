"""Working out what a file does not state: its code page, separator, quoting, header and columns."""
