"""Builds the first individuals."""
