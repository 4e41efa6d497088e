from .formulas import jacobi_coefficients as jacobi_coefficients
from .formulas import jacobi_polynomial as jacobi_polynomial
from .formulas import mehler_heine as mehler_heine
