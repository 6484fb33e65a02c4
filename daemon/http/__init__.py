"""The HTTP endpoints: metrics, the status page and its JSON."""
