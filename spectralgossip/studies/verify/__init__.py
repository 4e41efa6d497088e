"""The paper's statements, what is measured for each, and the verdicts on them."""
