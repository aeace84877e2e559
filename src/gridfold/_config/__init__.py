"""A study's settings: strict models, one module per section."""
