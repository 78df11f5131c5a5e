"""The PDP of many chains at once, in floats."""
