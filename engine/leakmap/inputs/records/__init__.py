"""What the rows of each kind of input mean."""
