"""Finds the meaning of columns whose headings are not the documented ones.

A reading is used only if the file proves it. Anything else that could change who gets what is
asked. So a word that the vocabulary lacks costs a question, and not a wrong result.
"""
