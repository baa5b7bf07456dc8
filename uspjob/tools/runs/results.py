"""A run's signal and its model, as the tools read them."""

from uspjob import report
from uspjob.parameters.shared import InputFlags
from uspjob.seismic.agreement.signal_section import SignalSection
from uspjob.seismic.velocities.model_files import Model, read_model
from uspjob.tools.tool import opened


def signal_in(name: str) -> SignalSection:
    with opened("signal", name, InputFlags()) as (source, reader):
        return SignalSection.of(source, reader)


def model_in(name: str) -> Model:
    """What there was to say of it has been said by the programs that used it."""
    with report.Report().active(), opened("model", name, InputFlags()) as (source, reader):
        return read_model(source, None, reader)
