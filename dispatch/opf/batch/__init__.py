"""An interior-point method that runs on many scenarios at once, one in each SIMD lane."""
