"""The layout of our datasets, and their files."""
