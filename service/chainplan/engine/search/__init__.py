"""The hybrid method and its local searches."""
