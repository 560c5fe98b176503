"""What a design review asks beside the measures."""
