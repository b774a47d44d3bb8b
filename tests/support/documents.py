"""Models as the JSON that users see, for the checker to judge."""

from chainplan.formats.chains import chain_to_message
from chainplan.formats.json_text import to_document


def chain_to_document(chain):
    """With every assignment of every plan."""
    return to_document(chain_to_message(chain))
