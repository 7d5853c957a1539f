"""The HTTP API, its metrics and the page. Routes parse, call and print; `work` does the rest."""
