"""Rival rankers and defences. None of them sees f_max, the score or a ground truth.

The four rankers that model an attack are told the threat that really acts. The three graphs and
trees take each entity to fall with a chance proportional to CVSS exploitability, at most 0.2. An
entity is outvoted once more of its neighbours have fallen than it trims.
"""
