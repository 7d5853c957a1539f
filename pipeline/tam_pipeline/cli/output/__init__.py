"""How commands print: JSON, CSV, and tables for a terminal."""
