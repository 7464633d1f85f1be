"""Campaigns of instances by methods by seeds: running them, storing them and comparing them."""
