"""What each kind of result says, in sections and tables."""
