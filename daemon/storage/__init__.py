"""Stored state and recordings."""
