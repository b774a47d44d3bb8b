"""Finds what a store has lost, by comparing its streams with their copies and with each other, and repairs it."""
