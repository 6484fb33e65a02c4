"""The daemon's side of MQTT: the connection, what waits to be sent, the embedded broker."""
