from dataclasses import replace
from functools import partial

import numpy as np
import pytest
import torch
from hypothesis import given
from hypothesis import strategies as st

import ccpipe
from ccpipe.model.terms import FAMILIES
from ccpipe.paper.studies.case import Case
from ccpipe.paper.systems.catalogue import catalogue
from ccpipe.pipeline.fits import fit_case, fit_stacked, settings_for
from ccpipe.preparation.samples import Samples
from ccpipe.progress import silent
from ccpipe.regression.nn import node_trainer, nodes, walk_trainer
from ccpipe.regression.nn.activations import ACTIVATIONS, RANDOM_LEAKS, SMOOTH, randomly_leaky
from ccpipe.regression.nn.method import NetworkProblem, fit_together
from ccpipe.regression.nn.network import broken_line, evaluate, initial_network, learning_rates
from ccpipe.regression.problem import Problem
from ccpipe.regression.settings import LEAKS, NetworkSettings
from tests.helpers import catalogue_record, swept

SYSTEMS = {"position": "van_der_pol", "velocity": "stick_slip"}
SINGLE_ROUNDING = 8 * np.finfo(np.float32).eps
"""A gradient is 2·mean(r·g), and r and g each pass through a few single-precision operations.
Where the sum cancels to zero, that rounding of the residual r is all that is left."""


def problem_of(family, mass=1.0, samples=slice(None)):
    return Problem(Samples.of([catalogue_record(SYSTEMS[family])[samples]]), FAMILIES[family], mass)


def loss_of(model, problem):
    s = problem.samples
    return np.mean((s.a + model.curve_force(s.x, s.v) - s.force) ** 2)


def torch_output(layers, z, leak):
    z = torch.as_tensor(z)[:, None]
    for weights, biases in layers[:-1]:
        z = torch.nn.functional.leaky_relu(z @ weights + biases, leak)
    return (z @ layers[-1][0] + layers[-1][1])[:, 0]


def as_tensors(network):
    return [[torch.tensor(part, requires_grad=True) for part in layer] for layer in network]


def off_the_kinks(task, leak):
    """The samples at which no unit is within rounding of its kink, where there is no gradient."""
    clear = np.ones(task.target.size, dtype=bool)
    for (first, second, _), z in zip(task.networks, task.inputs, strict=True):
        hidden = z[:, None] @ first.weights + first.biases
        deeper = np.where(hidden > 0, hidden, leak * hidden) @ second.weights + second.biases
        clear &= np.abs(np.hstack([hidden, deeper])).min(axis=1) > 1e-6
    assert clear.mean() > 0.95
    return clear


def assert_gradients_match(networks, loss, task, activation, trainer=walk_trainer, share=1e-5):
    loss.backward()
    our_loss, ours = trainer.loss_and_gradient(task, activation)
    assert our_loss == pytest.approx(loss.item(), rel=share)
    size = max(part.grad.abs().max().item() for net in networks for layer in net for part in layer)
    rounding = SINGLE_ROUNDING * np.sqrt(our_loss)
    for our_network, network in zip(ours, networks, strict=True):
        for our_layer, layer in zip(our_network, network, strict=True):
            for our_part, part in zip(our_layer, layer, strict=True):
                assert np.abs(our_part - part.grad.numpy()).max() < share * size + rounding


@pytest.mark.parametrize("activation", LEAKS)
@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize("epochs", [0, 40])
def test_gradients_match_autograd_on_the_papers_loss(family, activation, epochs):
    settings = NetworkSettings(activation=activation, scale=False, gauge_weight=0.01, epochs=40)
    problem, leak = problem_of(family), LEAKS[activation]
    task = NetworkProblem(problem, settings).task
    if epochs:
        task = replace(task, networks=walk_trainer.train(task, settings, silent).networks)
    problem = replace(problem, samples=problem.samples[off_the_kinks(task, leak)[:500]])
    task = replace(NetworkProblem(problem, settings).task, networks=task.networks)
    damping, restoring = networks = list(map(as_tensors, task.networks))
    s = problem.samples
    residual = torch.tensor(s.a - s.force) + torch_output(restoring, s.x, leak)
    if family == "position":
        loss = (residual + torch_output(damping, s.x, leak) * torch.tensor(s.v)).square().mean()
    else:
        loss = (residual + torch_output(damping, s.v, leak)).square().mean()
        loss = loss + 0.01 * torch_output(restoring, np.zeros(1), leak).square().sum()
        loss = loss * len(s) / (len(s) + 1)  # The penalty is counted as one more sample.
    assert_gradients_match(networks, loss, task, activation)


@given(st.integers(1, 40), st.integers(0, 1000), st.sampled_from(list(FAMILIES)))
def test_gradients_match_autograd_at_any_width_with_the_mass_unknown(width, seed, family):
    settings = NetworkSettings(width=width, seed=seed, activation="leaky_relu")
    task = NetworkProblem(problem_of(family, mass=None, samples=slice(120)), settings).task
    networks, free = list(map(as_tensors, task.networks)), torch.tensor(task.free)
    residual = -torch.tensor(task.target)
    for network, z, factor in zip(networks, task.inputs, task.factors, strict=True):
        residual = residual + torch_output(network, z, 0.01) * torch.tensor(factor)
    loss = (residual - free @ residual @ free).square().mean()
    assert_gradients_match(networks, loss, task, "leaky_relu")


def autograd_loss(task, activation):
    networks, free = list(map(as_tensors, task.networks)), torch.tensor(task.free)
    function = torch.sin if activation == "sin" else getattr(torch.nn.functional, activation)
    residual = -torch.tensor(task.target)
    for network, z, factor in zip(networks, task.inputs, task.factors, strict=True):
        z = torch.tensor(z)[:, None]
        for weights, biases in network[:-1]:
            z = function(z @ weights + biases)
        residual = residual + (z @ network[-1][0] + network[-1][1])[:, 0] * torch.tensor(factor)
    return networks, (residual - free @ residual @ free).square().mean()


@given(
    st.sampled_from(list(ACTIVATIONS)), st.integers(1, 4), st.integers(1, 20), st.integers(0, 999)
)
def test_gradients_at_nodes_match_autograd_for_any_network(activation, depth, width, seed):
    settings = NetworkSettings(activation=activation, depth=depth, width=width, seed=seed)
    task = NetworkProblem(problem_of(list(FAMILIES)[seed % 2], None, slice(150)), settings).task
    assert_gradients_match(*autograd_loss(task, activation), task, activation, node_trainer, 1e-4)


@pytest.mark.parametrize("activation", SMOOTH)
def test_a_smooth_network_that_is_learning_a_jump_has_its_gradient_from_fewer_nodes(activation):
    settings = NetworkSettings(activation=activation, width=30, epochs=1200, final_rate=None)
    task = NetworkProblem(problem_of("velocity"), settings).task
    trained = node_trainer.train(task, settings, silent)
    for network, z in zip(trained.networks, np.sort(task.inputs).astype(np.float32), strict=True):
        output = partial(evaluate, network, activation=activation)
        assert nodes.smooth_nodes(output, z)[0].size < z.size
    # Near its own minimum, a gradient is what rounding leaves of a sum that cancels.
    task = replace(task, networks=trained.networks, target=task.target / 2)
    assert_gradients_match(*autograd_loss(task, activation), task, activation, node_trainer, 1e-3)


def test_a_training_rrelu_draws_even_slopes_below_zero():
    z = np.tile(np.float32([-2, 3]), (5001, 1))
    values, slopes = randomly_leaky(z, np.random.default_rng(0))
    assert (values == slopes * z).all() and (slopes[:, 1] == 1).all()
    shares = np.linspace(0, 1, 5)
    assert np.quantile(slopes[:, 0], shares) == pytest.approx(
        np.quantile(RANDOM_LEAKS, shares), abs=0.005
    )


@given(st.integers(1, 4), st.sampled_from([0.0, 0.01]), st.integers(0, 1000))
def test_a_relu_network_converts_exactly_to_a_broken_line(depth, leak, seed):
    network = initial_network(NetworkSettings(width=12, depth=depth), np.random.default_rng(seed))
    z = np.sinh(np.linspace(-7, 7, 2001))
    expected = torch_output(as_tensors(network), z, leak).detach().numpy()
    assert np.abs(broken_line(network, leak)(z) - expected).max() < 1e-9


@pytest.mark.parametrize("family", FAMILIES)
@pytest.mark.parametrize(("activation", "depth"), [("relu", 2), ("relu", 3), ("silu", 2)])
def test_our_trainers_take_the_steps_that_torch_does(family, activation, depth):
    problem, z = problem_of(family), np.linspace(-1, 1, 50)
    shape = {"width": 20, "depth": depth, "activation": activation, "epochs": 40, "scale": False}
    (ours, our_end), (theirs, their_end) = (
        fit_together([problem], NetworkSettings(trainer=trainer, **shape))[0]
        for trainer in ("compiled", "torch")
    )
    assert our_end.loss == pytest.approx(their_end.loss, rel=1e-3)
    assert ours.damping(z) == pytest.approx(theirs.damping(z), abs=1e-3)


def test_both_trainers_reach_the_same_loss_beside_an_exact_linear_fit():
    ours, theirs = (
        fit_together([problem_of("velocity", None)], NetworkSettings(epochs=40, trainer=trainer))[0]
        for trainer in ("compiled", "torch")
    )
    assert ours[1].loss == pytest.approx(theirs[1].loss, rel=0.01)
    assert ours[0].mass == pytest.approx(theirs[0].mass, rel=0.01)


def test_the_workflows_stacked_path_gives_each_case_its_own_model():
    cases = [
        Case(name, [catalogue_record(name)], catalogue()[name].system) for name in SYSTEMS.values()
    ]
    network = {"method": "nn", "width": 8, "epochs": 30, "trainer": "torch", "scale": False}
    settings, z = [settings_for(case, {"method": network}) for case in cases], np.linspace(-1, 1, 9)
    for case, each, (model, *_) in zip(cases, settings, fit_stacked(cases, settings), strict=True):
        single, *_ = fit_case(case, case, each)
        assert model.family == case.system.family
        assert model.damping(z) == pytest.approx(single.damping(z), abs=1e-4)


def test_stacked_fits_equal_single_fits_and_each_stops_on_its_own():
    problems = [problem_of("velocity"), problem_of("position", samples=slice(300))]
    problems.append(Problem(Samples.of([swept()]), FAMILIES["velocity"], 2.0))
    settings = NetworkSettings(
        width=16, epochs=200, activation="tanh", target_loss=0.3, rate=0.01, trainer="torch"
    )
    together, z = fit_together(problems, settings), np.linspace(-1, 1, 50)
    for problem, (model, end) in zip(problems, together, strict=True):
        ((single, single_end),) = fit_together([problem], settings)
        assert (end.epochs, end.loss) == pytest.approx((single_end.epochs, single_end.loss), 1e-3)
        assert model.damping(z) == pytest.approx(single.damping(z), abs=1e-3)
        assert model.restoring(z) == pytest.approx(single.restoring(z), abs=1e-3)
    assert len({end.epochs for _, end in together}) > 1


@pytest.mark.parametrize(
    ("activation", "depth"), [("gelu", 2), ("sin", 1), ("selu", 2), ("rrelu", 2), ("relu", 3)]
)
def test_the_stored_curves_have_the_loss_that_the_networks_had(activation, depth):
    settings = NetworkSettings(width=8, depth=depth, activation=activation, epochs=20, scale=False)
    ((model, end),) = fit_together([problem := problem_of("velocity")], settings)
    assert loss_of(model, problem) == pytest.approx(end.loss, rel=1e-4)


@pytest.mark.parametrize(
    ("trainer", "activation", "stops"),
    [
        ("compiled", "relu", range(400, 700, 10)),
        ("compiled", "rrelu", range(4, 44, 4)),
        ("torch", "relu", range(4, 44, 4)),
        ("torch", "rrelu", range(4, 44, 4)),
    ],
)
def test_training_that_stops_on_a_spike_returns_the_networks_from_before_it(
    trainer, activation, stops
):
    problems, losses = [problem_of(family, samples=slice(150)) for family in FAMILIES], []
    spiking = {"width": 16, "rate": 0.1, "final_rate": None, "scale": False}
    for epochs in stops:
        settings = NetworkSettings(trainer=trainer, activation=activation, epochs=epochs, **spiking)
        models, ends = zip(*fit_together(problems, settings), strict=True)
        losses.append([end.loss for end in ends])
        assert list(map(loss_of, models, problems)) == pytest.approx(losses[-1], rel=1e-2)
    changes = np.diff(np.log(losses), axis=0)
    assert changes.max() < 1e-4
    assert (changes == 0).any()  # Else there was no spike to pass over.


@pytest.mark.parametrize("trainer", ["compiled", "torch"])
@pytest.mark.parametrize("activation", ["relu", "silu"])
def test_an_earlier_finite_loss_does_not_hide_a_divergence(trainer, activation):
    settings = NetworkSettings(
        width=8, epochs=20, rate=1e20, trainer=trainer, activation=activation
    )
    with pytest.raises(ccpipe.InputError, match="diverged"):
        fit_together([problem_of("velocity")], settings)


def test_the_rate_falls_along_a_cosine_unless_it_is_constant():
    rates = learning_rates(NetworkSettings(epochs=1000))
    assert rates[[0, 500, -1]] == pytest.approx([3e-3, (3e-3 + 1e-6) / 2, 1e-6], rel=0.01)
    assert set(learning_rates(NetworkSettings(rate=1e-4, final_rate=None))) == {1e-4}


def test_asking_for_a_gpu_that_is_not_there_is_a_clear_error():
    with pytest.raises(ccpipe.InputError, match=r"'cuda:99'.*no such GPU"):
        ccpipe.identify(swept(), "velocity", {"method": "nn", "device": "cuda:99"})
