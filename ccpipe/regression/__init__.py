"""The paper's methods, which fit curves to the equation of motion: poly, sindy and nn."""
