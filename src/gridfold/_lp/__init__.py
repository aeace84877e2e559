"""The hourly LP as arrays, and the sparse LPs that are cut from it."""
