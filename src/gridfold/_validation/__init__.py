"""Operate a fixed plan without foresight, in its training years and in unseen ones."""
