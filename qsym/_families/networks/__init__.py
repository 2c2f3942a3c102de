"""Product-form networks of exponential servers: open (Jackson) and closed (Gordon–Newell).

`routing` holds a network as plain data, and `reading` makes it from a user's lists. An open network's nodes
are solved by the birth–death family. Each other file has a class for what both kinds share, and one for each.
`operational` holds the laws that need no model, only measurements, and the asymptotic bounds.
"""
