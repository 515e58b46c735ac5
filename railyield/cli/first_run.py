"""What the helper process of a first run does: a small sale's first review, and its bound.

Their answers are thrown away. Working them out leaves the optimiser in the cache of compiled code.
"""

import sys

import railyield as ry
from railyield.running.processes import start_worker

if __name__ == "__main__":
    start_worker(parent=int(sys.argv[1]))
    ry.Sale("beijing-shanghai", "adaptive").advice()
    ry.bound("beijing-shanghai")
