"""The heat and Euler–Poisson–Darboux equations, on plain arrays. They know only Q."""
