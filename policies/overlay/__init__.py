"""Overlays: who should exchange states with whom, whatever the physical links are."""
