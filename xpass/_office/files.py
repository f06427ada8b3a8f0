"""The file helpers, under the name by which the office's modules import them."""

from xpass._files import make_folder, replace_file, share, sync_folder, write_through

__all__ = ["make_folder", "replace_file", "share", "sync_folder", "write_through"]
