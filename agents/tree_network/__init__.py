"""The tree network: one set of weights for every node, with messages along the parent links.

`network` has its shapes and its file, `passes` runs it compiled, and `search` grows a tree by it. `module` is the same
network in torch, and `policy` offers that to MaskablePPO. Only those two load torch.
"""
