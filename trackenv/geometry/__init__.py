"""Plane geometry: convex distances, the map and its spatial index, rays and tracks."""
