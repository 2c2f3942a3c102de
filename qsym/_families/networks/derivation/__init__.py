"""The traffic equations, then Jackson's theorem, or mean value analysis or convolution."""
