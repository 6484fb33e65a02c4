"""What the daemon fetches for itself: `[[sources]]`."""
