"""The main job with no office, database or folder: check, draft, seal, and open a reply."""
