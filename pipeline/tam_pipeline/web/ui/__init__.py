"""The page: its files, and the jobs that only it asks for."""
