"""LeakMap in the Processing toolbox."""

from processing.core.ProcessingConfig import ProcessingConfig, Setting
from qgis.core import QgsProcessingProvider
from qgis.PyQt.QtGui import QIcon

from ..plugin.launch.environment import PLUGIN, SETTING
from ..plugin.text import tr
from .atlas import AtlasAlgorithm
from .audit import AuditAlgorithm
from .balance import BalanceAlgorithm
from .hotspots import HotspotsAlgorithm
from .nightflow import NightFlowAlgorithm
from .report import ReportAlgorithm
from .score import ScoreAlgorithm
from .set_up import SetupAlgorithm
from .template import TemplateAlgorithm
from .trace import TraceAlgorithm


class LeakMapProvider(QgsProcessingProvider):
    def id(self) -> str:
        return "leakmap"

    def name(self) -> str:
        return "LeakMap"

    def icon(self) -> QIcon:
        return QIcon(str(PLUGIN / "plugin" / "icon.svg"))

    def load(self) -> bool:
        ProcessingConfig.settingIcons[self.name()] = self.icon()
        ProcessingConfig.addSetting(
            Setting(self.name(), SETTING, tr("Python of the engine"), "", valuetype=Setting.FILE)
        )
        ProcessingConfig.readSettings()
        self.refreshAlgorithms()
        return True

    def unload(self) -> None:
        ProcessingConfig.removeSetting(SETTING)

    def loadAlgorithms(self) -> None:
        for algorithm in (
            ScoreAlgorithm,
            BalanceAlgorithm,
            HotspotsAlgorithm,
            TraceAlgorithm,
            NightFlowAlgorithm,
            AuditAlgorithm,
            TemplateAlgorithm,
            ReportAlgorithm,
            AtlasAlgorithm,
            SetupAlgorithm,
        ):
            self.addAlgorithm(algorithm())
