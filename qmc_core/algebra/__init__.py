"""Integers mod n, polynomials and matrices over GF(2), and extended precision."""
