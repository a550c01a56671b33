"""Fits a sampler to its task. One that picks among samplers has its pick put on record."""

import copy

from riskrun import Design, PlainDesign, Run, Sampler, SamplingTask


def named_sampler(run: Run, name: str) -> Sampler | None:
    """The sampler of that type, if it is installed and needs no keys."""
    kind = run.registry.find(Sampler.kind, name)
    if kind is None or any(key.is_required() for key in kind.model_fields.values()):
        return None
    sampler = kind(type=kind.type_name())
    assert isinstance(sampler, Sampler)
    return sampler


def fitted_design(run: Run, sampler: Sampler, task: SamplingTask, *about: object) -> Design:
    """The sampler's design, or in a replay that of the sampler which it picked at the time."""
    design = sampler.design(task)
    if design.name == sampler.type:
        return design
    name = run.recorded_choice(design.name, sampler.type, *about)
    if name == design.name or (picked := named_sampler(run, name)) is None:
        return design
    recorded = copy.copy(picked.design(task))
    if isinstance(recorded, PlainDesign):
        # As a pick it is a first choice, which `explore` or a pilot may go back on.
        recorded.explores = design.explores
        if recorded.conditioning == "always":
            recorded.conditioning = "if_it_pays"
    return recorded
