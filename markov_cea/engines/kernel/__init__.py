"""Machine code for large jobs: what NumPy does to a few draws is recorded, and then done to all of them at once."""
