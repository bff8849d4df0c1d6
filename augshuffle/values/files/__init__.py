"""From paths to bytes: which files are meant, and what they hold once they are unpacked."""
