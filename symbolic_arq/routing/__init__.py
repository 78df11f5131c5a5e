"""The best route through a network, and the replay of a plan on traces.

`route` takes the network's `usable_links`, gives them their `acks`, and turns them into `arcs`. For each
scheme, `route_search` optimises one of the `guesses`, and then all the `candidates` that could still beat
it. Those are the routes that neither `bounds` nor `hazard_bound` excludes.
"""
