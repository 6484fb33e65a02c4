"""The `brinkwatch agent` process: the defence over UDP, steered over MQTT."""
