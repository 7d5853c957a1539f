"""What the text of one cell or heading means: an id, a list, a number or a bid."""
