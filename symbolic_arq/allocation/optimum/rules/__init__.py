"""The optimum under any rule for sharing attempts."""
