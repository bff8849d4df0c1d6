"""What the text of one cell means, as a label, a number or a time."""
