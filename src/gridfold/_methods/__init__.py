"""The one loop, and each method in a folder of its own."""
