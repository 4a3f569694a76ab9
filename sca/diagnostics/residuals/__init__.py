"""Do the residuals behave as the likelihood says that they should?"""
