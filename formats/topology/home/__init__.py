"""The network maps of Zigbee and Z-Wave coordinators."""
