"""Fits the hop network to a sample of exact hops, in torch."""

from collections.abc import Callable, Sequence

import numpy as np
import torch

from ...kernels.arrays import Floats
from ...kernels.hops.network import burnt_share, thrift
from ...kernels.hops.network_features import LEAST_ENERGY_DELTA_V
from ..problem.rules import Rules
from .exact import full_burns_kg
from .network import SHAPES, Network, features_of
from .network_optimiser import Soap
from .sample import Sample

_BATCH_TRANSFERS = 1024
_PEAK_RATE, _WARM_UP_SHARE = 1e-2, 0.02  # the rate then falls in a line to nothing
_FIRST_GAINS = {"first_layer": 0.7, "second_layer": 0.5, "last_layer": 0.05}
# The outputs of a typical hop, and roughly how much they vary.
_OUTPUT_MEANS = np.array([0.06, 0.4, 0.6, 0.0, 0.0, 0.0])
_OUTPUT_SPREADS = np.array([0.03, 0.2, 0.2, 0.1, 0.1, 0.1])
_MIN_VARIANCE = 1e-2  # of a whitened direction: some features are nearly sums of others
_RANGE_MARGIN = 0.01  # of each feature's range, at both of its ends
_SOFT_ERROR = 1e-3  # a smaller relative error counts by its square, and a larger one by its size
_MIM_WEIGHT = 3.0  # near full load, an error of the MIM comes back several times over in the propellant


#: Gets the share that is done, the loss, and arrays from which the fit can go on.
Report = Callable[[float, float, list[Floats]], None]


def train_network(
    sample: Sample, rules: Rules, epochs: int, seed: int, report: Report, saved: Sequence[Floats] = ()
) -> Network:
    """Reports after each epoch. With the arrays of a report it ends as if it had never stopped."""
    features = features_of(sample.transfers.arcs()[0]).astype(float)
    whitening = _whitening(features)
    device = torch.device("cuda" if torch.cuda.is_available() else "cpu")
    data = [
        torch.tensor(np.ascontiguousarray(each), dtype=torch.float32, device=device)
        for each in ((whitening @ _with_ones(features)).T, *_labels(sample, features, rules))
    ]
    first, second, last = _fit(data, epochs, np.random.default_rng(seed), report, saved)
    last *= _OUTPUT_SPREADS[:, None]
    last[:, -1] += _OUTPUT_MEANS
    margins = _RANGE_MARGIN * np.ptp(features, axis=1)
    arrays = {
        "first_layer": first @ whitening,
        "second_layer": second,
        "last_layer": last,
        "feature_ranges": np.column_stack([features.min(axis=1) - margins, features.max(axis=1) + margins]),
        "mass_range_kg": (rules.dry_mass_kg, rules.launch_mass_kg),
        "thrust_n": rules.thrust_n,
        "isp_s": rules.isp_s,
    }
    return Network.from_arrays(arrays)


def _with_ones(features: Floats) -> Floats:
    return np.vstack([features, np.ones(features.shape[1])])


def _whitening(features: Floats) -> Floats:
    """The matrix that takes (features, 1) to (uncorrelated inputs of mean 0 and variance up to 1, 1)."""
    variances, axes = np.linalg.eigh(np.corrcoef(features))
    scaling = axes.T / np.sqrt(variances + _MIN_VARIANCE)[:, None] / features.std(axis=1)
    matrix = np.eye(len(features) + 1)
    matrix[:-1] = np.column_stack([scaling, -scaling @ features.mean(axis=1)])
    return matrix


def _labels(sample: Sample, features: Floats, rules: Rules) -> tuple[Floats, Floats, Floats]:
    """(the correction of each transfer's `burnt_share`; the slack and the `thrift` at each mass)."""
    shares = full_burns_kg(sample.transfers.days, rules) / sample.mims_kg
    corrections = shares / burnt_share(features[LEAST_ENERGY_DELTA_V], rules.engine.exhaust_speed, 0.0) - 1
    slacks = 1 - sample.masses_kg / sample.mims_kg[:, None]
    return corrections, slacks, (1 - sample.final_masses_kg / sample.masses_kg) / shares[:, None]


def _fit(
    data: Sequence[torch.Tensor],
    epochs: int,
    rng: np.random.Generator,
    report: Report,
    saved: Sequence[Floats],
) -> list[Floats]:
    """The three layers. NumPy draws every random number, so that each device starts alike."""
    count, like = len(data[0]), data[0].new_tensor
    layers = [
        like(rng.normal(0.0, gain / SHAPES[name][1] ** 0.5, SHAPES[name])).requires_grad_()
        for name, gain in _FIRST_GAINS.items()
    ]
    scales, batches = (like(_OUTPUT_MEANS), like(_OUTPUT_SPREADS)), max(count // _BATCH_TRANSFERS, 1)
    epochs_done = int(saved[0]) if saved else 0
    optimisers = [Soap(layer, epochs_done * batches) for layer in layers]
    state = [tensor for optimiser in optimisers for tensor in optimiser.state]
    for tensor, values in zip(state, saved[1:], strict=bool(saved)):
        tensor.copy_(like(values))
    for epoch in range(epochs):
        order, total = torch.as_tensor(rng.permutation(count), device=data[0].device), like(0.0)
        if epoch < epochs_done:  # its random numbers had to be drawn all the same
            continue
        for batch, chosen in enumerate(order.tensor_split(batches)):
            inputs, *labels = (each.index_select(0, chosen) for each in data)
            loss = _loss(torch.addcmul(scales[0], _forward(layers, inputs), scales[1]), *labels)
            done = (epoch + (batch + 0.5) / batches) / epochs
            rate = _PEAK_RATE * min(done / _WARM_UP_SHARE, 1 - done)
            for optimiser, gradient in zip(optimisers, torch.autograd.grad(loss, layers), strict=True):
                optimiser.step(gradient, rate)
            total += loss.detach()
        arrays = [np.array(epoch + 1), *(tensor.cpu().numpy() for tensor in state)]
        report((epoch + 1) / epochs, float(total) / batches, arrays)
    return [layer.detach().double().cpu().numpy() for layer in layers]


def _forward(layers: Sequence[torch.Tensor], inputs: torch.Tensor) -> torch.Tensor:
    values = inputs @ layers[0].T
    for layer in layers[1:]:
        units = values + (values.square() + 1).sqrt()
        values = torch.addmm(layer[:, -1], units, layer[:, :-1].T)
    return values


def _loss(
    outputs: torch.Tensor, corrections: torch.Tensor, slacks: torch.Tensor, thrifts: torch.Tensor
) -> torch.Tensor:
    """Of relative errors. The curve is fitted at the true slack, where its steep end does no harm."""
    correction, *curve = outputs.split(1, dim=1)
    mim_errors, thrift_errors = correction[:, 0] - corrections, thrift(slacks, *curve) / thrifts - 1
    return _MIM_WEIGHT * _soft_size(mim_errors) + _soft_size(thrift_errors)


def _soft_size(errors: torch.Tensor) -> torch.Tensor:
    return torch.nn.functional.smooth_l1_loss(errors, torch.zeros_like(errors), beta=_SOFT_ERROR)
