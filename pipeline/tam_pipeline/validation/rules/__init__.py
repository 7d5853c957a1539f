"""Finding the workers who meet a task's `requires` and `near`."""
