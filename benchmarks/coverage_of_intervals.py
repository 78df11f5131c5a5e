"""How often the simulation's 95% interval holds the exact PDP, for each kind of link.

PYTHONPATH=tests python benchmarks/coverage_of_intervals.py [SEEDS [CASE ...]]
"""

import sys

from rare_cases import CASES, coverage

if __name__ == "__main__":
    seeds = range(int(sys.argv[1]) if sys.argv[1:] else 400)
    for name in sys.argv[2:] or CASES:
        print(f"{name}: {coverage(name, seeds) / len(seeds):.1%}", flush=True)
