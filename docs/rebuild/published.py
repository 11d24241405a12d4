"""Figures that the papers give, for comparison."""

# Corley, Capurro and Bernstein 2004, Table 2: alpha and beta. A beta that was not measured is None.
SPECIES = {
    "Curculio elephas": (0.41, 0.09),
    "Gilpinia hercyniae": (0.18, 0.02),
    "Rhagoletis mendax": (0.20, 0.2),
    "Rhagoletis completa": (0.34, 0.23),
    "Leptinotarsa decemlineata": (0.019, 0.003),
    "Diabrotica virgifera": (0.315, 0.16),
    "Laspeyresia strobilella": (0.17, 0.05),
    "Pegomya zonata": (0.20, None),
    "Pegomya scapularis": (0.16, None),
    "Hylemyia anthracina": (0.41, 0.34),
    "Megastigmus spermotrophus": (0.07, 0),
    "Megastymus spermophilus": (0.19, None),
    "Contarinia sorghicola": (0.26, 0.1),
    "Contarinia pisi": (0.9, 0.025),
}
LIFE_CYCLES = ("conformer", "regulator", "independent")
KS, CVS = (0.8, 1.08, 1.5), (0.1, 0.2, 0.3, 0.4, 0.5)
NOISE = ["lambda = gamma(mean=2, cv=CV)", "sigma = 1 - gamma(mean=0.2, cv=CV)"]
# The same paper's Table 1: frequency of extinction and mean time, for each life cycle. Cells not listed are 0.
EXTINCTION = {
    (0.8, 0.5): ((0.007, 2704), (0.003, 1769), (0.017, 2947)),
    (1.08, 0.4): ((0.26, 2452), (0.004, 2515), (0.005, 2154)),
    (1.08, 0.5): ((0.95, 1339), (0.25, 1783), (0.38, 2698)),
    (1.5, 0.1): ((1, 290), (0.98, 1781), (0.98, 1723)),
    (1.5, 0.2): ((1, 237), (1, 882), (1, 751)),
    (1.5, 0.3): ((1, 204), (1, 593), (1, 524)),
    (1.5, 0.4): ((1, 172), (1, 353), (1, 296)),
    (1.5, 0.5): ((1, 136), (1, 251), (1, 229)),
}
