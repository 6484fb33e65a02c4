"""A long run of one daemon under kills, broker restarts and disk faults, all on loopback."""
