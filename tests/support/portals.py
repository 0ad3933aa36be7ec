"""Points of the models with a coupling, which between them use every option and kind of decay."""

COUPLED = [
    ("hnl", {"mass": 10, "mixing": 1e-6, "flavour": "e"}),
    ("hnl", {"mass": 1, "mixing": 1e-9, "nature": "dirac"}),
    ("hnl", {"mass": 4, "ctau": 2000, "flavour": "tau"}),
    ("hnl", {"mass": 5, "ctau": 0.1, "channel": "euu"}),
    ("dark_photon", {"mass": 0.2, "epsilon": 1e-7}),
    ("dark_photon", {"mass": 1.9, "epsilon": 1e-6, "branching": 0.1}),
    ("dark_photon", {"mass": 62, "ctau": 3, "production": "ggf"}),
    ("scalar", {"mass": 0.3, "sin_theta": 1e-4}),
    ("scalar", {"mass": 1.5, "ctau": 5000}),
    ("scalar", {"mass": 11, "sin_theta": 1e-5}),
    ("higgsino", {"mass": 200, "splitting": 0.9}),
]
