"""Runs the consensus in batches: a compiled kernel, and the plain reference that checks it."""
