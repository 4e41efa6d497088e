"""The largest inputs that are accepted.

Each limit is well above real use, and is checked before anything of that size is built, so that
a slip of the keyboard is refused at once. Whether a job fits in memory is a separate check.
"""

# Arguments
MAX_ROUNDS = 10**7
MAX_PROGRAM_ROUNDS = 10**6  # A node's program lists its rounds, and they are all rehearsed.
MAX_EXPONENT = 10**4  # The Jacobi parameters α and β.
MAX_LIST_LENGTH = 10**6  # Values in one list or range.
MAX_WORKERS = 1024
MAX_RADIUS = 10**9  # The half-width of a window of sites.
MAX_OPERATIONS = 10**14  # For one slice of a result. This many take about a day.

# Numbers in text
MAX_NUMBER_LENGTH = 2000  # In characters.
MAX_POWER_OF_TEN = 300  # Of a number's magnitude, so that it fits in a float.
MAX_WRITTEN_POWER = 400  # After a number's "e". Every float can be written within it.

# Filters
MAX_DIMENSION = 12
MAX_FILTER_SIZE = 20_000  # Offsets in one filter.
MAX_OFFSET = 10**4  # The magnitude of each coordinate of an offset.
MAX_WEIGHT_DIGITS = 900  # In the common denominator, so that each weight's text can be read back.
MAX_NAME_LENGTH = 200  # In characters.
MAX_FILTER_BYTES = 2 * 10**6  # A filter's file, or its text.

# Other text files
MAX_FILE_BYTES = 10**9
MAX_UNPACKED_BYTES = 128 * 10**6  # What a compressed file unpacks to, or a pipe gives.
MAX_LINE_LENGTH = 10**6  # Characters in one line of a table.
MAX_WORKBOOK_CELLS = 10**7  # Empty ones count, up to the last that is filled in each row.
MAX_ATTRIBUTES = 500  # Of one node or edge in a DOT file, where defaults are copied to each.
MAX_NESTING = 200  # Levels of brackets or of tags in a network's file.

# Networks
MAX_NODES = 2 * 10**7
MAX_EDGES = 2 * 10**8
MAX_DEGREE = 200  # Of a random regular network.
