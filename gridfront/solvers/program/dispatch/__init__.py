"""A program on one bus, read as supplies that meet a demand: units, stores and reserve.

Only tagged rows are read, and any other row is dropped, so what is read is a relaxation of the program.
"""
