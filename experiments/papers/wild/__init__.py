"""Wild's lectures (2014): the noise in a function, and the structure in a problem."""
