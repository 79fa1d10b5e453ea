"""The paper's catalogue, studies, published figures and charts."""
