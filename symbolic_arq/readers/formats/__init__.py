"""Each kind of file or container, turned into a table."""
