"""The catch-at-age model: kernels with their adjoints, and `assembly`, which turns a Stock into their arrays.

Inside kernels, years and ages count from 0, a range's `stop` is one past its end, and a slot is a position in
`state.parameters` (-1 for none). docs/model.md has the equations.
"""
