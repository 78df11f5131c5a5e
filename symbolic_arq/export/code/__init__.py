"""The PDP as a function in Python, MATLAB, C or Mathematica."""
