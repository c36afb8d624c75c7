"""The simulator run backwards: the slope of one figure with respect to every target.

Each module is the twin of the forward one of its name, and takes the same terms in reverse order.
A quantity's *worth* is the figure's derivative with respect to it.
"""
