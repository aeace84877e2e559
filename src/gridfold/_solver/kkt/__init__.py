"""The KKT system: its partition into segments and a border, its factorisation, and its solves."""
