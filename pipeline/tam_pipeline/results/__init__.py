"""Results and exports: writing them, reading them, and views of them."""
