"""The shapes that only the OpenAPI schema needs. Nothing is validated with them."""
