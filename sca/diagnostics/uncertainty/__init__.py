"""How well do the data determine the estimates?"""
