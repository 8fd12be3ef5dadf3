"""Where a partial DFT runs: this process, a worker or a board."""
