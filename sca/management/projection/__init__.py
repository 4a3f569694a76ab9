"""The stock carried forward under catch options, with its uncertainty.

Start with `project`. It turns the options into yearly targets (`catch_options`), draws the parameters, the starting
stock and the recruits (`draws`, `abundance`), runs each option (`population`, `targets`), and returns a `Projection`
(`results`) with its doubts (`checks`).
"""
