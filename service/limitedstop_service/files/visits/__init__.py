"""Tables of stop visits, as counter systems write them, and the calibration that follows from one.

calibration = calibrate(Path("stop_visits.csv"), routes=["38", "38L"])
print(calibration.halt_seconds.value, calibration.notes)
"""

from limitedstop_service.files.clock import Window
from limitedstop_service.files.errors import FileError
from limitedstop_service.files.tables.choices import Choices
from limitedstop_service.files.visits.calibrating import calibrate
from limitedstop_service.files.visits.placing import calibration_for

__all__ = ["Choices", "FileError", "Window", "calibrate", "calibration_for"]
