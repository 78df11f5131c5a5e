"""The check of each claim, with the parts that only it needs."""
