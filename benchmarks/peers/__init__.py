"""Other solvers' models, and the figures. They run in .venv-peers, read one JSON request, and import no chainplan."""
