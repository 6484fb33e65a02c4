"""Eight routers on real routing daemons, and the outages that they are put through."""
