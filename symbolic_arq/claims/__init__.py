"""The inequality checker, and one file for each claim of the paper."""
