"""Bubbly flow without boiling, after D. Mikielewicz (Gdańsk, 2002). Equation numbers are his.

Steady, developed, vertical flow of bubbles of one size that do not interact, up to a void fraction of
about 10 %. The smallest channel he compared is 15 mm, so any use in a minichannel is an extrapolation.
"""
