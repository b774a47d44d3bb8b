from tests.runtime.conftest import broker, logs, quick_polls

__all__ = ["broker", "logs", "quick_polls"]
