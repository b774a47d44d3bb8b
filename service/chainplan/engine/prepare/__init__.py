"""Turns a problem's encoding into what the search works on."""
