"""What happens to the fish: selectivity, mortality, recruitment and the population that results.

Each equation of the population's biology is stated once, here, as a kernel. The fit runs those kernels compiled.
Reference points, projections and cross-checks run the same ones in numpy, through `for_arrays`.

A function `name_adjoint` takes the objective's derivatives by what `name` computed, which are in the state `d`, and
adds to `d` the derivatives by what `name` was computed from. A variable `d_x` is the objective's derivative by x.
"""
