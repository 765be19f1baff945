"""What a node stores, for how long, and for whom."""
