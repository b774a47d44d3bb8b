"""Keeps the chains of a pool from booking one slot twice, on any number of replicas."""
