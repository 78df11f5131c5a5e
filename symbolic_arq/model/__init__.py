"""Exact numbers, links and channels, schemes, allocations and limits."""
