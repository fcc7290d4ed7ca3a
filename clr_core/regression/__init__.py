"""Sampled series as a Gaussian process on the features of a driver, such as flow."""
