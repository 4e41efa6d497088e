"""Every heuristic about what a table means. No format's own rules are here."""
