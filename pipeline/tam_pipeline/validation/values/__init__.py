"""Reading single values, lists and objects, and wording what is wrong with them."""
