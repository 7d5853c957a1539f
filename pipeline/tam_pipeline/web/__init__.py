"""The HTTP API, its metrics and the page. Routes parse, call and print; `jobs` does the work."""
