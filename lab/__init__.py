"""Proofs on real routing daemons and real processes: `make lab`. It needs root."""
