"""The figures of a morning at a desk are those of its advice."""

from railyield.studies.plan.today.figures import FIGURES

__all__ = ["FIGURES"]
