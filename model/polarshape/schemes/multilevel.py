"""Many-to-one shaping with a polar code for each label bit.

Labels count up with the amplitude, and each path of the list demaps a level given its own earlier
ones. Nothing is lost to demapping bit by bit, as it is in the other schemes.
"""

from .base import Scheme

SCHEME = Scheme(name="multilevel", labeling="natural", multilevel=True)
