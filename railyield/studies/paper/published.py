"""Numbers as printed in the paper.

X. Wu, J. Qin, W. Qu, Y. Zeng and X. Yang, "Collaborative Optimization of Dynamic Pricing and Seat Allocation
for High-Speed Railways: An Empirical Study From China", IEEE Access 7, 2019, doi:10.1109/ACCESS.2019.2943229.
"""

BASELINE = 2_100_422  # yuan, at fixed fares
REVENUE = 2_201_818  # yuan, with the opening discounts of Table 7
UPLIFT_RANGE = (0.0447, 0.0495)  # over opening discounts from 0.85 to 0.95
ETA = 0.04  # printed without a unit

TABLE_8_PAIRS = (("SH", "NJ"), ("SH", "BJ"), ("NJ", "BJ"))
# For periods I to VI: price and demand on each of the pairs above, then the full-trip and short-trip quotas.
# Period VI has one figure for both: the seats that are left.
TABLE_8 = {
    "G12": (
        (130, 17, 497.5, 50, 399, 17, 50, 45),
        (135, 17, 519, 48, 413.5, 16, 48, 42),
        (140, 32, 541.5, 93, 428.5, 31, 93, 79),
        (145, 31, 565, 89, 444, 30, 89, 77),
        (150.5, 30, 589.5, 85, 460, 29, 85, 75),
        (156, 34, 615, 106, 476.5, 33, 332),
    ),
    "G14": (
        (123, 18, 470, 86, 377, 18, 86, 15),
        (127.5, 21, 504, 82, 391, 20, 19, 101),
        (132.5, 36, 541, 153, 172.5, 34, 153, 50),
        (137.5, 35, 580, 143, 420.5, 32, 143, 60),
        (142.5, 35, 622, 134, 436, 31, 134, 69),
        (148, 21, 636, 130, 452, 26, 204),
    ),
    "G2": (
        (130, 23, 497.5, 86, 399, 26, 86, 15),
        (136.5, 30, 535, 81, 422, 36, 81, 20),
        (143, 52, 576, 151, 446, 62, 151, 52),
        (150, 40, 619, 140, 471.5, 54, 140, 40),
        (157.5, 38, 636, 137, 498.5, 55, 137, 38),
        (165.5, 28, 636, 137, 510, 57, 255),
    ),
    "G24": (
        (130, 21, 497.5, 43, 399, 18, 43, 48),
        (136, 20, 516, 42, 414.5, 17, 42, 46),
        (142, 38, 535, 80, 431, 33, 80, 82),
        (148.5, 36, 555, 78, 448, 32, 78, 80),
        (155, 35, 575.5, 75, 465.5, 31, 75, 77),
        (162, 43, 597, 93, 484, 39, 364),
    ),
}
# Cells that cannot be as printed, by train, period (from 0) and column of TABLE_8.
SLIPS = {
    ("G14", 2, 4): 405.5,  # printed 172.5, under the floor, between 391 and 420.5
    ("G14", 1, 6): 82,  # printed 19 and 101: one column too far left. Eq. 29 gives 82, and only 82 and 19
    ("G14", 1, 7): 19,  # leave the printed 204 seats for period VI
}

# Load on each section from Shanghai to Beijing.
TABLE_9 = {
    "G12": (0.869, 0.869, 0.957, 0.977, 0.948, 0.948, 0.844),
    "G14": (0.979, 0.979, 0.979, 0.994, 0.994, 0.994, 0.980),
    "G2": (0.919, 0.919, 0.919, 0.940, 0.940, 0.940, 0.940),
    "G24": (0.786, 0.875, 0.875, 0.910, 0.889, 0.866, 0.817),
}

# Change in passengers, by origin and destination.
TABLE_10 = {
    "SH": {"WX": -4, "CZ": -8, "NJ": 13, "XZ": 4, "QF": 1, "JN": -8, "BJ": -71},
    "WX": {"NJ": 2, "XZ": 1, "QF": 4, "JN": 3, "BJ": -5},
    "CZ": {"NJ": 1, "XZ": 1, "JN": 2, "BJ": -10},
    "NJ": {"XZ": 2, "QF": 3, "JN": 7, "BJ": 11},
    "XZ": {"QF": 1, "JN": 4, "BJ": 0},
    "QF": {"JN": 5, "BJ": 3},
    "JN": {"BJ": 6},
}
