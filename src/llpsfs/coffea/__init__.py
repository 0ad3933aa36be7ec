"""Running searches, or your own processor, over stores with coffea's `Runner`."""

from llpsfs._errors import import_extra

import_extra("coffea", "coffea")

from llpsfs.coffea.processor import SearchProcessor  # noqa: E402
from llpsfs.coffea.schema import StoreSchema  # noqa: E402

__all__ = ["SearchProcessor", "StoreSchema"]
