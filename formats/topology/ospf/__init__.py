"""OSPF link-state databases, as routing daemons print them."""
