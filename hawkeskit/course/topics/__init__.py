"""A module a topic, with its explorers, figures and checks. Importing one registers them."""

from ..._modules import modules_in

__all__ = [module.__name__.rpartition(".")[2] for module in modules_in(__name__)]
