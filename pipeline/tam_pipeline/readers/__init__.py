"""Where rounds come from: files, tables and the generator."""
