"""Operate a plan without foresight, and plan until it holds in unseen years."""
