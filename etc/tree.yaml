# The nodes of a group and the costs between them. Every node has the same file, and finds itself
# in it by its "name" setting. Nodes report their own capacity, so none is given here.
#
# The cost between two nodes is the diameter of the smallest cluster that holds both. Here a hit
# costs paris-1 1 in its own cache, 4 at paris-2, 16 at lyon-1, and a miss costs 64.
#
# Only the ratios matter. Use milliseconds of round trip to save time, or the price of a gigabyte
# to save money. Diameters may not shrink toward the root.

# The cost of going to the origin: no less than the root's diameter. The higher it is, the more
# the group prefers one copy of many objects to many copies of a few.
penalty: 64

tree:
  name: isp
  diameter: 16
  children:
    # An entry with "children" is a cluster. Clusters may hold clusters, nodes, or both.
    - name: paris
      diameter: 4
      children:
        # An entry with an "address" is a node: peers call it there, on its proxy port.
        - {name: paris-1, diameter: 1, address: "192.0.2.1:3128"}
        - {name: paris-2, diameter: 1, address: "192.0.2.2:3128"}
    - name: lyon
      diameter: 4
      children:
        - {name: lyon-1, diameter: 1, address: "198.51.100.1:3128"}
        - {name: lyon-2, diameter: 1, address: "lyon-2.example.net:3128"}
