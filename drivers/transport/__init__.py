"""Ports, and the link that puts deadlines, resynchronising and reconnecting on top of them."""
