"""The routes, by topic. Their docstrings are the descriptions in the OpenAPI schema."""
