"""The tray: applications that wait, encrypted, until they are ordered."""
