"""A kernel of your own: Metropolis-adjusted Langevin (MALA), beside the built-in ones.

A measured gradient is noisy. If it is kept as part of the state, and drawn afresh only at the
proposal, the Metropolis correction still makes the chain exact.
"""

import numpy as np

import qlangevin as ql


class Mala:
    name = "mala"

    def __init__(self, step_size):
        self.step_size = step_size

    def step(self, state, x, f, rng):
        """`state` holds f and its gradient at x. It is None at the first step."""
        value, gradient = state or (yield from self.measure(x, f))
        noise = np.sqrt(2 * self.step_size) * rng.standard_normal(len(x))
        proposal = x - self.step_size * gradient + noise
        new_value, new_gradient = proposed = yield from self.measure(proposal, f)
        back = x - proposal + self.step_size * new_gradient
        log_ratio = value - new_value + (noise @ noise - back @ back) / (4 * self.step_size)
        stats = {"acceptance_rate": np.exp(min(log_ratio, 0))}
        if rng.random() < stats["acceptance_rate"]:
            return proposed, proposal, stats
        return (value, gradient), x, stats

    def measure(self, x, f):
        value = yield from f.value(x)
        if value == np.inf:  # off the support, where there is no gradient and no step is accepted
            return value, np.zeros(len(x))
        return value, (yield from f.gradient(x)).value

    def cost(self):
        """The gradients and the values in one step."""
        return 1, 1


target = ql.Target(dim=1, smoothness=1, convexity=1, potential=lambda x: x[:, 0] ** 2 / 2)

if __name__ == "__main__":
    shared = {"draws": 1000, "backend": "blocks", "seed": 0}
    runs = [
        ql.sample(target, kernel=Mala(step_size=0.8), **shared),
        ql.sample(target, "jordan-lmc", step_size=0.8, **shared),
        ql.sample(target, "jordan-ulmc", **shared),
    ]
    print(f"{'sampler':13}{'sd (true: 1)':>13}{'ESS':>7}{'queries':>9}")
    for run in runs:
        (row,) = run.summary()
        print(f"{run.algorithm:13}{row.sd:13.3f}{row.ess:7,.0f}{run.queries:9,}")
    print(f"MALA accepted {runs[0].stats['acceptance_rate'].mean():.0%} of its proposals")
