"""Runs a BOPTEST test case's FMU, which may be for co-simulation or for model exchange."""

import math
import sys
import tempfile
from collections.abc import Iterator, Mapping, Sequence
from contextlib import contextmanager
from pathlib import Path
from typing import Any
from zipfile import is_zipfile

from netlqr_ros.errors import InputError, NetlqrError

TOLERANCE = 1e-6
"""The solver's relative tolerance, which is BOPTEST's own."""
LONGEST_SOLVER_STEP = 900.0
"""Seconds. The cases' tables have a row each quarter of an hour, and none may be stepped over."""
MOST_SOLVER_STEPS = 50_000
MOST_EVENTS = 2_000
"""In one call of `advance`. A model with more is switching back and forth without end."""
INSTANT = 1e-6
"""Seconds. The solver cannot take a shorter step."""


class Emulator:
    """An FMU of FMI 2. Until an input is overwritten, the built-in controller sets it."""

    def __init__(self, description: Any, instance: Any, start: float) -> None:
        self.time = start
        self._instance = instance
        self._references = {v.name: v.valueReference for v in description.modelVariables}
        self._overwritten: dict[str, float] = {}
        instance.instantiate()
        instance.setupExperiment(tolerance=TOLERANCE, startTime=start)
        for variable in description.modelVariables:
            # An idle input starts at 0, which the model refuses as a temperature.
            if variable.causality == "input" and variable.type == "Real" and variable.min:
                instance.setReal([variable.valueReference], [float(variable.min)])
        instance.enterInitializationMode()
        instance.exitInitializationMode()

    def read(self, outputs: Sequence[str]) -> list[float]:
        """Return the present values of some outputs."""
        return self._instance.getReal(self._find(outputs))

    def overwrite(self, inputs: Mapping[str, float]) -> None:
        """Take inputs from the built-in controller, and hold them at these values."""
        changed = {name: u for name, u in inputs.items() if self._overwritten.get(name) != u}
        if changed:
            self._overwritten |= changed
            self._set(changed)

    def advance(self, until: float) -> None:
        """Simulate up to a time, in seconds of the year."""
        if until > self.time:
            self._instance.doStep(self.time, until - self.time)
            self.time = until

    def close(self) -> None:
        """Free the model."""
        self._instance.freeInstance()

    def _set(self, inputs: Mapping[str, float]) -> None:
        switches = self._find([f"{name}_activate" for name in inputs])
        self._instance.setBoolean(switches, [True] * len(switches))
        self._instance.setReal(self._find([f"{name}_u" for name in inputs]), [*inputs.values()])

    def _find(self, names: Sequence[str]) -> list[int]:
        try:
            return [self._references[name] for name in names]
        except KeyError as error:
            raise InputError(f"the FMU has no variable {error}. Is it of another case?") from None


class _ModelExchange(Emulator):
    """An FMU that brings no solver, so CVode integrates it from one event to the next."""

    def __init__(self, description: Any, instance: Any, start: float) -> None:
        from fmpy.sundials import CVodeSolver

        super().__init__(description, instance, start)
        self._next_event = self._finish_event()
        self._solver = CVodeSolver(
            nx=description.numberOfContinuousStates,
            nz=description.numberOfEventIndicators,
            get_x=instance.getContinuousStates,
            set_x=instance.setContinuousStates,
            get_dx=instance.getDerivatives,
            get_z=instance.getEventIndicators,
            get_nominals=instance.getNominalsOfContinuousStates,
            set_time=instance.setTime,
            input=self,
            startTime=start,
            maxStep=LONGEST_SOLVER_STEP,
            relativeTolerance=TOLERANCE,
            maxNumSteps=MOST_SOLVER_STEPS,
        )

    def apply(self, time: float) -> None:
        """Do nothing. The solver calls this for inputs that vary between events, and none do."""

    def advance(self, until: float) -> None:
        for _ in range(MOST_EVENTS):
            goal = min(until, self._next_event)
            if goal - self.time > INSTANT:
                state_event, _, self.time = self._solver.step(self.time, goal)
            else:
                state_event, self.time = False, goal
            self._instance.setTime(self.time)
            step_event, _ = self._instance.completedIntegratorStep()
            if state_event or step_event or self.time >= self._next_event:
                self._set({})
            if self.time >= until:
                return
        raise NetlqrError(f"the FMU has over {MOST_EVENTS} events near {self.time:.0f} s")

    def _set(self, inputs: Mapping[str, float]) -> None:
        self._instance.enterEventMode()
        super()._set(inputs)
        self._next_event = self._finish_event()
        self._solver.reset(self.time)

    def _finish_event(self) -> float:
        """Iterate until the discrete states rest. Return when the next timed event is due."""
        while True:
            unsettled, *_, is_timed, due = self._instance.newDiscreteStates()
            if not unsettled:
                self._instance.enterContinuousTimeMode()
                return due if is_timed and due > self.time else math.inf


@contextmanager
def emulate(path: Path, start: float) -> Iterator[Emulator]:
    """Start the FMU in a file at `start`, in seconds of the year."""
    try:
        import fmpy
        from fmpy.fmi1 import FMICallException
        from fmpy.fmi2 import FMU2Model, FMU2Slave
    except ImportError:
        raise NetlqrError(f"FMUs need fmpy: {sys.executable} -m pip install fmpy") from None
    if not is_zipfile(path):
        raise InputError(f"{path} is not an FMU, which is a zip archive")
    with tempfile.TemporaryDirectory() as folder:
        fmpy.extract(path, folder)
        description = fmpy.read_model_description(folder, validate=False)
        if description.fmiVersion != "2.0" or fmpy.platform not in fmpy.supported_platforms(path):
            raise InputError(f"{path} must be of FMI 2.0, with a binary for {fmpy.platform}")
        if interface := description.modelExchange:
            binding, kind = FMU2Model, _ModelExchange
        else:
            interface, binding, kind = description.coSimulation, FMU2Slave, Emulator
        instance = binding(
            guid=description.guid, unzipDirectory=folder, modelIdentifier=interface.modelIdentifier
        )
        try:
            emulator = kind(description, instance, start)
            try:
                yield emulator
            finally:
                emulator.close()
        except FMICallException as error:
            raise NetlqrError(f"{path}: {error}") from None
