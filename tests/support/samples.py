"""Small inputs that the tests of several folders use."""

# Sign on 05:40, pull out 05:50, t0 06:00-07:00, deadhead to 07:05, wait 45, t1 07:50-09:00,
# pull in to 09:15, sign off to 09:20. Driving is 75 before the wait and 85 after it.
# As a split: in at 07:08, off at 07:13, on again at 07:28, so 15 unpaid and 175 of driving.
TRIPS = [(360, 420, "A", "B"), (470, 540, "C", "D")]


TRAVEL = {
    ("garage", "A"): 10,
    ("B", "C"): 5,
    ("D", "garage"): 15,
    ("B", "garage"): 8,
    ("garage", "C"): 12,
}


SIGNING = {"sign_on": 10, "sign_off": 5}


VRP = """NAME : four
TYPE : CVRP
DIMENSION : 5
EDGE_WEIGHT_TYPE : EUC_2D
CAPACITY : 10
NODE_COORD_SECTION
1 0 0
2 1 1
3 2 2
4 -1 0
5 -2 0
DEMAND_SECTION
1 0
2 5
3 5
4 5
5 5
DEPOT_SECTION
1
-1
EOF"""


# Two customers east of the depot and two west, each pair on a 3-4-5 triangle.
TABLE = "id,x,y,demand\ndepot,0,0,\na,4,0,5\nb,4,3,5\nc,-4,0,5\nd,-4,-3,5\n"


GRID = """Route 5
Trip,Quay,Park,Mill,Bus
1,7:05,7:20,7:40,1203
2,--,8:00,8:15,1204

Back
Trip,Mill,Park,Quay,Bus
3,23:50,|,0:25,1203
"""
