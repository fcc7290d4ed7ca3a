"""From published medians and intervals to expected values, joint draws and trends, whichever model made them.

A draw is a Gaussian copula: white noise is correlated between series (`cross`) and then in time (`serial`), which
`joint` does together. It is mapped onto each cell's own distribution (`marginals`, `zeros`), and rounded as the series
is reported (`rounding`).
"""
