"""Redis plumbing that knows no feature: connections, scripts, large values and waiting.

Each feature keeps its keys and its Lua in its own `store` package, and `stores.py` joins them.
"""
