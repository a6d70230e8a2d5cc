"""Runs every benchmark, checks each answer, and prints the table of docs/speed.md.

usage: python benchmarks/run.py [GROUP ...]
"""

import compileall
import importlib
import sys

import exactrisk

GROUPS = ("peers", "scaling", "cents", "windows", "sums", "cluster")

if __name__ == "__main__":
    # An installed package is compiled, and a checkout may not be.
    compileall.compile_dir(exactrisk.__path__[0], quiet=1)
    print("| Work | Ours | Other | Ratio | Target | Note |\n|---|---|---|---|---|---|")
    met = [result for group in sys.argv[1:] or GROUPS for result in importlib.import_module(group).run()]
    sys.exit(0 if all(met) else 1)
