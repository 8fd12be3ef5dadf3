"""Every setting, declared once in `table`. Flags, help, the config file, checks and the manual's tables follow from it.

kinds: what a value may be. windows: the names of windows. config: the file that `--config` reads.
"""

from .table import BLOCK, TABLE, Settings

__all__ = ["BLOCK", "TABLE", "Settings"]
