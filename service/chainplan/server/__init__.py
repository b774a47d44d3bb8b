"""The running service: its settings, its listeners, and the one module that wires the parts together."""
