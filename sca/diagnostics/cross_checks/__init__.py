"""Does the fit agree with simpler reasoning, and with earlier work?"""
