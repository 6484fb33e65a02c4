"""The paper's threat model: coordinates, breakdown, payoffs and the equilibrium."""
