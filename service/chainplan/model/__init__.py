"""Problems, plans and the rules that bind them. No I/O, and no imports from the rest of chainplan."""
