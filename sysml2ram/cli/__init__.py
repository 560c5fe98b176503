"""The command line."""

from sysml2ram.cli.running import main

__all__ = ["main"]
