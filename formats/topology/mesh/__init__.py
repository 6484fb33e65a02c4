"""What mesh routing daemons and community maps publish."""
