"""The names that each language lets an exported function take."""

import keyword
import re

from ...errors import InputError, quoted

_IDENTIFIER = r"[A-Za-z][A-Za-z0-9_]{0,62}", "a letter, then up to 62 letters, digits and underscores"
# An underscore makes a pattern, and the built-in symbols start with a capital.
_SYMBOL = r"[a-z][A-Za-z0-9]{0,62}|F[0-9]{0,62}", "a small letter, then up to 62 letters and digits"

_MATLAB_KEYWORDS = """break case catch classdef continue else elseif end for function global if otherwise
    parfor persistent return spmd switch try while do until unwind_protect unwind_protect_cleanup
    end_try_catch end_unwind_protect endarguments endclassdef endenumeration endevents endfor endfunction
    endif endmethods endparfor endproperties endspmd endswitch endwhile"""
_C_KEYWORDS = """alignas alignof asm auto bool break case char const constexpr continue default do double
    else enum extern false float for goto if inline int long main nullptr register restrict return short
    signed sizeof static static_assert struct switch thread_local true typedef typeof typeof_unqual union
    unsigned void volatile while"""
_C_MATH = """acos acosh asin asinh atan atan2 atanh cbrt ceil copysign cos cosh erf erfc exp exp2 expm1 fabs
    fdim floor fma fmax fmin fmod frexp hypot ilogb ldexp lgamma llrint llround log log10 log1p log2 logb
    lrint lround modf nan nearbyint nextafter nexttoward pow remainder remquo rint round scalbln scalbn sin
    sinh sqrt tan tanh tgamma trunc"""
_C_LIBRARY = """INFINITY NULL abort abs calloc div exit free malloc printf rand realloc system"""

_RESERVED = {
    "python": set(keyword.kwlist),
    "matlab": set(_MATLAB_KEYWORDS.split()),
    "c": {
        *_C_KEYWORDS.split(),
        *_C_LIBRARY.split(),
        *(name + suffix for name in _C_MATH.split() for suffix in ("", "f", "l")),
    },
    "mathematica": set[str](),
}


def to_function_name(name: object, language: str, used: set[str]) -> str:
    """A name that is valid in the language, and hides none of the words `used` in the code."""
    pattern, rule = _SYMBOL if language == "mathematica" else _IDENTIFIER
    if not (isinstance(name, str) and re.fullmatch(pattern, name)):
        raise InputError(f"{quoted(name)} cannot name a {language} function. Use {rule}, such as 'pdp3'.")
    if name in _RESERVED[language] or name in used:
        raise InputError(
            f"{quoted(name)} already has a meaning in the {language} code. Use another name, such as 'pdp3'."
        )
    return name
