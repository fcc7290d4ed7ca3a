"""The model that the settings ask for. Each is imported only when it is needed."""

from aquafill.settings.model import ModelSettings
from clr_core.base import Imputer


def model_class(settings: ModelSettings) -> type[Imputer]:
    """The class of the chosen model, whose `load` reads a saved one."""
    if settings.model == "paper":
        from clr_core.paper import PaperCLR

        return PaperCLR
    from clr_core.extended import CLR

    return CLR


def model_options(settings: ModelSettings) -> dict[str, float]:
    """The chosen model's own table of settings, `[clr]` or `[paper]`."""
    return (settings.paper if settings.model == "paper" else settings.clr).model_dump()


def make_model(settings: ModelSettings) -> Imputer:
    """The chosen model, not yet fitted."""
    return model_class(settings)(**{"seed": settings.seed, **model_options(settings)})


def first_stage(settings: ModelSettings) -> Imputer:
    """The same without its second stage, which no setting bears on: enough to compare settings, and much quicker."""
    model = make_model(settings)
    model.second_stage = False
    return model
