"""Field paths that name list items by id, such as `tasks["cast"].offers["mill"].cost`."""

_LONGEST_QUOTE = 80


def item_path(collection: str, index: int, *ids: str) -> str:
    """An item is named by its id (a route by both ends), and by its position only when it has none."""
    if not ids or not all(ids):
        return f"{collection}[{index}]"
    return collection + "[" + " -> ".join(f'"{shorten(text)}"' for text in ids) + "]"


def field_path(parent: str, name: str) -> str:
    return f"{parent}.{name}" if parent and name else parent or name


def shorten(text: str) -> str:
    return text if len(text) <= _LONGEST_QUOTE else text[:_LONGEST_QUOTE] + "…"
