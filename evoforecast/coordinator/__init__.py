"""Drives searches through their stages for every area and step, and gathers the results."""
