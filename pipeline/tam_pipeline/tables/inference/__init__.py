"""What is inferred about a table, one inference to a module.

Each is reported in a warning when it is used, and refuses where two readings fit. Either message
names the flag that settles the matter.
"""
