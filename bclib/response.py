"""The data of the inverse problem, and their file."""

from dataclasses import dataclass

import numpy as np

from .grid import real_array
from .storage import FilePath, read_record, reading, scalar, vector, write_arrays
from .survey import Survey, real_number


@dataclass(frozen=True, eq=False, repr=False)
class Response:
    """The echoes recorded on σ: all that a reconstruction may know."""

    traces: np.ndarray
    survey: Survey
    rho_surface: np.ndarray

    def __post_init__(self) -> None:
        object.__setattr__(self, "traces", real_array("traces", self.traces))
        object.__setattr__(self, "rho_surface", real_array("rho_surface", self.rho_surface, positive=True))
        M, N, shape = self.survey.M, self.survey.N, self.traces.shape
        if (
            len(shape) != 3
            or shape[:2] != (M, M)
            or shape[2] < 2
            or (shape[2] - 1) % N
            or self.rho_surface.shape != (M,)
        ):
            raise ValueError(f"traces of shape {shape} and rho_surface of shape {self.rho_surface.shape} do not fit")

    @property
    def times(self) -> np.ndarray:
        """The n times of the samples, from 0 to 2T."""
        return np.linspace(0, 2 * self.survey.T, self.traces.shape[2])

    @property
    def samples_per_cell(self) -> int:
        """The number of sampling steps in a time cell, (n − 1)/N."""
        return (self.traces.shape[2] - 1) // self.survey.N

    def with_noise(self, level: float, seed: int = 0) -> "Response":
        """Return a copy with white Gaussian noise added to the traces.

        Parameters
        ----------
        level : float
            The noise's standard deviation as a fraction of the root mean square of all traces: 0.01 is 1 %.
        seed : int
            The same seed gives the same noise.
        """
        if real_number("the noise level", level) < 0:
            raise ValueError(f"the noise level cannot be negative, but is {level:g}")
        noise = level * np.sqrt(np.mean(self.traces**2)) * np.random.default_rng(seed).normal(size=self.traces.shape)
        return Response(self.traces + noise, self.survey, self.rho_surface)

    def save(self, path: FilePath) -> None:
        """Write an .npz archive in format 1. A failed save leaves an old file whole."""
        s = self.survey
        write_arrays(path, traces=self.traces, sigma=s.sigma, T=s.T, N=s.N, rho_surface=self.rho_surface)

    def __repr__(self) -> str:
        return f"<Response: {' × '.join(map(str, self.traces.shape))} traces of {self.survey}>"


def load_response(path: FilePath) -> Response:
    """Read a response in format 1."""
    with reading(path) as file:
        data = read_record(file, "a response", ("traces", "sigma", "T", "N", "rho_surface"))
        rho_surface = vector(data["rho_surface"])
        survey = Survey(vector(data["sigma"]).tolist(), scalar("T", data), rho_surface.size, data["N"].item())
        return Response(data["traces"], survey, rho_surface)
