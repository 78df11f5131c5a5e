"""Text, LaTeX, code, PRISM models, CSV and plots."""
