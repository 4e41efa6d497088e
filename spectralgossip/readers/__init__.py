"""Users' files, text and objects become lattices, networks and values."""
