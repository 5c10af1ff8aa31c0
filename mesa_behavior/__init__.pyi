import typing

from .base.by import By as By
from .base.inputs import Seasonal as Seasonal
from .base.parameters import Parameter as Parameter
from .files import read_attributes as read_attributes
from .files import read_network as read_network
from .files import read_series as read_series
from .files import read_sizes as read_sizes
from .files import write_table as write_table
from .parts.actor import State as State
from .parts.awareness import Awareness as Awareness
from .parts.awareness import Observation as Observation
from .parts.behaviors.base import Behavior as Behavior
from .parts.behaviors.mixture import Mixture as Mixture
from .parts.contacts.activity import ActivityDriven as ActivityDriven
from .parts.contacts.base import Contacts as Contacts
from .parts.contacts.layers import Layers as Layers
from .parts.contacts.matrix import ContactMatrix as ContactMatrix
from .parts.contacts.mixing import AnnealedNetwork as AnnealedNetwork
from .parts.contacts.mixing import WellMixed as WellMixed
from .parts.contacts.recorded import RecordedContacts as RecordedContacts
from .parts.contacts.static import RandomNetwork as RandomNetwork
from .parts.contacts.static import RegularNetwork as RegularNetwork
from .parts.contacts.static import ScaleFreeNetwork as ScaleFreeNetwork
from .parts.contacts.static import SmallWorldNetwork as SmallWorldNetwork
from .parts.contacts.static import StaticNetwork as StaticNetwork
from .parts.diseases.base import Disease as Disease
from .parts.diseases.compartments import SEAIR as SEAIR
from .parts.diseases.compartments import SEIR as SEIR
from .parts.diseases.compartments import SIR as SIR
from .parts.diseases.compartments import SIRS as SIRS
from .parts.diseases.compartments import SIS as SIS
from .parts.diseases.duration import Duration as Duration
from .parts.people import People as People
from .parts.policy import Lockdown as Lockdown
from .parts.policy import Schedule as Schedule
from .parts.processes.base import Process as Process
from .parts.processes.importation import Importation as Importation
from .parts.processes.vaccination import Vaccination as Vaccination
from .simulation.agent import EpidemicAgent as EpidemicAgent
from .simulation.model import EpidemicModel as EpidemicModel
from .simulation.paper import PaperModel as PaperModel
from .simulation.results import StepLimitWarning as StepLimitWarning

# These are written on the names above, so mypy must read them last.
if typing.TYPE_CHECKING:
    from .experiments import compare as compare
    from .experiments import sweep as sweep
    from .fitting import Counts as Counts
    from .fitting import Levels as Levels
    from .fitting import backtest as backtest
    from .fitting import fit as fit
    from .fitting import fit_many as fit_many
    from .fitting import rank as rank
    from .fitting import read_fit as read_fit
    from .fitting import sensitivity as sensitivity
    from .papers.collective import CollectiveModel as CollectiveModel
    from .papers.collective import LogitLearning as LogitLearning
    from .papers.forward_looking import ForwardLooking as ForwardLooking
    from .papers.forward_looking import ForwardLookingModel as ForwardLookingModel
    from .papers.misperception import ContactPlanning as ContactPlanning
    from .papers.misperception import MisperceptionModel as MisperceptionModel
    from .papers.prospect import ProspectImitation as ProspectImitation
    from .papers.prospect import ProspectModel as ProspectModel
    from .papers.spir import PlanningHorizon as PlanningHorizon
    from .papers.spir import SPIRModel as SPIRModel
    from .scenarios import Scenario as Scenario
    from .scenarios import load_scenario as load_scenario

__version__: str
