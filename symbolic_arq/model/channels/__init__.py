"""Links that have an SNR. Each is a law f(n, α) (`snr_law`) at one SNR (`base`), perhaps under `shadowing`.

A `fading` channel builds its law from parts: one of the `gains`, one of the `receivers`, and a variation in
time. The user gives the law of a `custom` channel, and measures that of a `curve`.
"""
