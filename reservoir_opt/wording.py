"""Numbers as people read them, the same on the command line, in plots and in the report."""


def money(amount: float, signed: bool = False) -> str:
    """`1,371.2 M$`, `44.35 M$` or `12,500 $`."""
    sign = "+" if signed else ""
    if abs(amount) < 1e5:
        return f"{amount:{sign}z,.0f} $"
    return f"{amount / 1e6:{sign},.{1 if abs(amount) >= 1e8 else 2}f} M$"


def counted(count: int, noun: str) -> str:
    """`1 well` or `3,250 wells`."""
    return f"{count:,} {noun}{'' if count == 1 else 's'}"
