"""The state graph, the β terms, and the forms of F_N and of the PDP."""
