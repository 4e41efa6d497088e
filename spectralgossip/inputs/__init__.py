"""What users hand us: exceptions, limits, numbers, tables and paths."""
