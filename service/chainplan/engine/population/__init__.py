"""Individuals: their figures, their selection and their variation."""
