"""The SQL archive: the archiver that fills it, and the look-ups that fall back on it."""
