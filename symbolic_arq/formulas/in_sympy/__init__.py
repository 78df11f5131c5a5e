"""Formulas as sympy expressions: plain ones wherever sympy gets them right.

Each class here stands where sympy's own would give a wrong value or take too long. Users may have pickled
expressions, so the classes stay in their modules.

- `MonomialSum`: sums while q is a symbol, and fully-cumulative sums of over 5,000 terms. sympy's `Sum.evalf`
  stops at the first small term, its `doit` divides by P_j − P_{j+1}, and `cse` loses its index. `ClosedSum`
  prints as the closed form's quotients, which cancel near equal links.
- `sums.Sum`: sums over f_j(n) while q is a symbol, or of over 1,000 terms, for the same reasons.
- `PowerSlope`: the derivative of P^q, which sympy writes as q P^q / P. It comes from the outermost `Add` or
  `Mul`, a subclass that compares equal to sympy's.
- `MatrixCorner`: chains of more than about 24 hops, whose nested expression would grow exponentially.
- `GainCdf`: a fading channel's outage. `marcumq` has no numerical value, and 1 − Q cancels at high SNR.
- `LinkValue`: a law that is an integral. sympy cannot evaluate a multiple integral, or prove a single one.

With q given as numbers, an expression is a plain polynomial that is arranged for computing: a long geometric
sum is a short product, and one of over 1,000 terms has common powers taken out.
"""
