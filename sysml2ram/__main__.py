"""`python -m sysml2ram`."""

from sysml2ram.cli import main

if __name__ == "__main__":
    main()
