"""Clients for a running chainplan service."""
