"""Questions about one network: findings, what-ifs and critical entities."""
