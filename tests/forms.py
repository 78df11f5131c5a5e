"""Every form of every scheme."""

import oracle

SEMI, NONE, FULLY = oracle.SCHEMES
FORMS = [
    *((SEMI, form) for form in ("beta", "sums", "closed", "recurrence", "expanded")),
    *((NONE, form) for form in ("sums", "closed", "recurrence", "expanded")),
    *((FULLY, form) for form in ("sums", "expanded")),
]
