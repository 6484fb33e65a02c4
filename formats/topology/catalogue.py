"""The formats by the names that `--format` takes, in the order in which they are tried."""

from types import ModuleType

from . import native
from .controllers import onos, ryu, yang
from .graphs import gml, graphml, nodelink
from .home import zigbee2mqtt
from .mesh import meshviewer, netjson
from .neighbours import lldpd, meshtastic
from .ospf import bird, frr

# The particular before the general: several of them have `nodes` and `links`.
JSON_FORMATS: dict[str, ModuleType] = {
    "netjson": netjson,
    "zigbee2mqtt": zigbee2mqtt,
    "meshviewer": meshviewer,
    "onos": onos,
    "ryu": ryu,
    "frr": frr,
    "lldpd": lldpd,
    "meshtastic": meshtastic,
    "nodelink": nodelink,
    "native": native,
    "yang": yang,
}
"""Each has `matches(content)` and `read(content, builder, layer)`."""

TEXT_FORMATS: dict[str, ModuleType] = {
    "graphml": graphml,
    "gml": gml,
    "bird": bird,
}
"""Each has `matches(head)` and `read(source, layer, settings)`, which returns the snapshot."""
