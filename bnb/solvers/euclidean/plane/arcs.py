"""The plane geometry of equilateral points, on complex numbers.

A *heading* is the unit direction of the edge that leaves a branch's top Steiner point. It fixes the whole branch.
When it turns by an angle, every Steiner point turns by twice that angle about the centre of its own circle. With
t the tangent of the turn, any vector between such points has the length |value + t * rate| / sqrt(1 + t * t).
So comparing two lengths along an arc is solving a quadratic, with no trigonometry.
"""

import math

from geometry.jit import inline

SIXTH_TURN = complex(0.5, math.sqrt(3) / 2)
TWELFTH_TURN = complex(math.sqrt(3) / 2, 0.5)
ANTICLOCKWISE, CLOCKWISE = 1.0, -1.0  # the senses in which a heading can turn
FOREVER = 1e3  # the tangent of a turn that is wider than any arc, since none is much over 60 degrees

# Validity: a test prunes only when it fails by this share of the branch's length. Coordinates are relative to one of
# the branch's terminals, so each operation is rounded by about 1e-16 of that length, and this covers thousands.
SLACK = 1e-12

Moving = tuple[complex, complex]  # the value and the rate of a vector, as above


@inline
def dot(a: complex, b: complex) -> float:
    return a.real * b.real + a.imag * b.imag


@inline
def cross(a: complex, b: complex) -> float:
    """Positive when b points to the left of a."""
    return a.real * b.imag - a.imag * b.real


@inline
def norm(a: complex) -> float:
    return math.sqrt(dot(a, a))


@inline
def scaled(a: complex, factor: float) -> complex:
    return complex(a.real * factor, a.imag * factor)


@inline
def unit(a: complex) -> complex:
    return scaled(a, 1 / norm(a))


@inline
def clip(first: complex, last: complex, normal: complex, slack: float) -> tuple[bool, complex, complex]:
    """Whether some headings from `first` to `last` have dot(normal, heading) >= -slack, and an arc that holds them.

    It cuts the chord, not the arc. A point of the chord is shorter than its heading, so where it fails, that heading
    fails too, for any slack that is not negative.
    """
    at_first = dot(normal, first) + slack
    at_last = dot(normal, last) + slack
    if at_first < 0 and at_last < 0:
        return False, first, last
    if at_first < 0:
        first = unit(scaled(first, at_last) - scaled(last, at_first))
    elif at_last < 0:
        last = unit(scaled(last, at_first) - scaled(first, at_last))
    return True, first, last


@inline
def moving(vector: complex, radius: complex, sense: float) -> Moving:
    """A vector of which the part `radius` turns, twice as fast as the heading does in the given sense."""
    across = radius + radius - vector
    return vector, complex(-sense * across.imag, sense * across.real)


@inline
def fixed(length: float) -> Moving:
    """A length that is the same at every heading."""
    return complex(length, 0.0), complex(0.0, length)


@inline
def shorter_until(short: Moving, long: Moving, scale: float) -> float:
    """The tangent of a turn throughout which one vector is surely shorter than the other; 0 if it is not so now.

    That is the first positive root of |short|**2 - |long|**2 = constant + 2 * linear * t + square * t * t, after
    each coefficient has been raised by the slack for a branch whose length is `scale`.
    """
    short_value, short_rate = short
    long_value, long_rate = long
    constant = dot(short_value, short_value) - dot(long_value, long_value)
    if constant >= 0:  # the common case, which needs no square root
        return 0.0
    slack = SLACK * scale
    constant += 2 * slack * (norm(long_value) + slack)
    if constant >= 0:
        return 0.0
    linear = dot(short_value, short_rate) - dot(long_value, long_rate) + slack * scale
    square = dot(short_rate, short_rate) - dot(long_rate, long_rate) + slack * scale
    discriminant = linear * linear - square * constant
    if discriminant < 0:
        return FOREVER
    # Of the two forms of the root, each is used where it does not cancel.
    if linear > 0:
        return min(-constant / (linear + math.sqrt(discriminant)), FOREVER)
    if square > 0:
        return min((math.sqrt(discriminant) - linear) / square, FOREVER)
    return FOREVER
