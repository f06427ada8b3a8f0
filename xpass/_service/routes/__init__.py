"""The operations. Each under ``/v1/{authority}`` hands over to one method of ``Office``.

A function's name is the operation's id, and its docstring the operation's description. The type of
its ``call`` says which headers it takes, in which lane it runs, and how a repeat is answered.
"""
