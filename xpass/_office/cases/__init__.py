"""The one list of all that needs a person: where its cases come from, and deciding one."""
