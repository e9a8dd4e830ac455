"""A Zarr store in a draft folder."""

from typing import Any

from zarr.storage import LocalStore


class DraftStore(LocalStore):
    """Drops a chunk that comes after the draft folder was removed.

    A cluster's workers finish their tasks even after a failure or Ctrl-C, and Zarr would make the
    folder again for them.
    """

    async def set(self, *arguments: Any, **options: Any) -> None:
        if self.root.parent.is_dir():
            await super().set(*arguments, **options)

    def set_sync(self, *arguments: Any, **options: Any) -> None:
        """Only newer releases of Zarr have and call this."""
        if self.root.parent.is_dir():
            super().set_sync(*arguments, **options)
