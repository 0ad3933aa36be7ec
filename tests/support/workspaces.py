"""A made-up workspace in the style of those that ATLAS publishes."""


def _modifier(name, kind, data=None):
    return {"name": name, "type": kind, "data": data}


def _sample(name, events, channel, *others):
    statistical = _modifier(f"staterror_{channel}", "staterror", [0.1 * x**0.5 for x in events])
    modifiers = [_modifier("lumi", "lumi"), statistical, *others]
    return {"name": name, "data": events, "modifiers": modifiers}


def published():
    """Two signal bins and a control region. The parameter of interest scales nothing."""
    top = _modifier("mu_top", "normfactor")
    shape = _modifier("jes", "histosys", {"hi_data": [7.0, 2.6], "lo_data": [5.2, 1.5]})
    theory = _modifier("theory", "normsys", {"hi": 1.3, "lo": 0.75})
    samples = {
        "SR": [
            _sample("top", [6.0, 2.0], "SR", top, shape),
            _sample("Z", [2.0, 1.0], "SR", theory),
        ],
        "CR": [_sample("top", [100.0], "CR", top), _sample("Z", [10.0], "CR", theory)],
        "VR": [_sample("top", [30.0], "VR", top)],
    }
    counts = {"SR": [10, 2], "CR": [130], "VR": [20]}
    parameters = [
        {"name": "lumi", "auxdata": [1], "bounds": [[0.9, 1.1]], "inits": [1], "sigmas": [0.017]},
        {"name": "mu_SIG", "bounds": [[0, 5]], "inits": [1]},
    ]
    return {
        "version": "1.0.0",
        "channels": [{"name": name, "samples": own} for name, own in samples.items()],
        "observations": [{"name": name, "data": data} for name, data in counts.items()],
        "measurements": [{"name": "Normal", "config": {"poi": "mu_SIG", "parameters": parameters}}],
    }


def signal_patch(events):
    """What an experiment's patch set would add, in RFC 6902."""
    modifiers = [_modifier("lumi", "lumi"), _modifier("mu_SIG", "normfactor")]
    sample = {"name": "signal", "data": events, "modifiers": modifiers}
    return [{"op": "add", "path": "/channels/0/samples/0", "value": sample}]
