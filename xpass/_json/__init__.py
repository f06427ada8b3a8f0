"""The JSON that the command line and the service answer with.

An answer is a thin envelope: ``ok``, ``sandbox`` and ``findings`` around the library's own result.
"""
