"""The dashboard and the one-file report."""
