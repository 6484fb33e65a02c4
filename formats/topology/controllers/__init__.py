"""What SDN controllers answer."""
