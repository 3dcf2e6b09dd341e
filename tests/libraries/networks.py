"""Small trained pycox models."""

import numpy as np
import torch
import torchtuples
from pycox import models
from pycox.models.cox_time import MLPVanillaCoxTime
from pycox.preprocessing.label_transforms import LabTransDiscreteTime

FIT = {"batch_size": 64, "epochs": 8, "verbose": False}


def trained(kind, X, y):
    torch.manual_seed(0)
    np.random.seed(0)  # noqa: NPY002 (pycox samples its controls from the global state)
    X, time, event = (np.asarray(a, dtype=np.float32) for a in (X, y["time"], y["event"]))
    optimizer = torchtuples.optim.Adam(0.05)
    if kind in (models.CoxPH, models.CoxCC):
        model, target = kind(torch.nn.Linear(3, 1), optimizer), (time, event)
    elif kind is models.CoxTime:
        transform = kind.label_transform()
        target = transform.fit_transform(time, event)
        model = kind(MLPVanillaCoxTime(3, [4], False), optimizer, labtrans=transform)
    elif kind is models.DeepHit:
        transform = LabTransDiscreteTime(8, "quantiles")
        steps, seen = transform.fit_transform(time, (event > 0).astype(np.float32))
        target = steps, (seen * event).astype(np.int64)
        net = torch.nn.Sequential(torch.nn.Linear(3, 16), torch.nn.Unflatten(1, (2, 8)))
        model = kind(net, optimizer, duration_index=transform.cuts)
    else:
        transform = kind.label_transform(8, "quantiles")
        target = transform.fit_transform(time, event)
        net = torch.nn.Linear(3, transform.out_features)
        model = kind(net, optimizer, duration_index=transform.cuts)
    model.fit(X, target, **FIT)
    if hasattr(model, "compute_baseline_hazards"):
        model.compute_baseline_hazards()
    return model
