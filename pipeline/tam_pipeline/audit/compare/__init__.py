"""Running the mechanisms beside the optimum, and searching for profitable lies."""
