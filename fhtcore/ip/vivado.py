"""Exports a core as a folder for Vivado's IP catalogue, described in IP-XACT (IEEE 1685-2009).

The names of the views, the file sets, the bus types and the parameters' ids are not free choices.
They match the files that Vivado's own packager writes.
"""

from collections.abc import Mapping
from pathlib import Path
from xml.etree.ElementTree import Element, ParseError, indent, parse, tostring

from fhtcore import __version__
from fhtcore.rtl import Core
from fhtcore.rtl.axis import AxiStream
from fhtcore.specs import describe

from .verilog import catalogue_name, export_verilog, module_name, streams

_NAMESPACES = {
    "xmlns:xilinx": "http://www.xilinx.com",
    "xmlns:spirit": "http://www.spiritconsortium.org/XMLSchema/SPIRIT/1685-2009",
}
# This maps each view's name to the step of Vivado's flow that reads the view.
_VIEWS = {
    "xilinx_anylanguagesynthesis": "synthesis",
    "xilinx_anylanguagebehavioralsimulation": "simulation",
}
_DIALOG_VIEW = "xilinx_xpgui"
_DIALOG_SCRIPT = """\
# Vivado calls init_gui to lay out the dialog that customizes this IP. The core's options were fixed
# when it was exported, so the dialog has only the instance's name and one empty page.
proc init_gui {IPINST} {
    ipgui::add_param $IPINST -name Component_Name
    ipgui::add_page $IPINST -name {Page 0}
}
"""
# Vivado offers an IP only in a project whose device belongs to a family that the IP lists.
_FAMILIES = """
    spartan7 aspartan7 artix7 artix7l aartix7 qartix7 kintex7 kintex7l akintex7 qkintex7 qkintex7l
    virtex7 qvirtex7 zynq azynq qzynq kintexu virtexu spartanuplus artixuplus kintexuplus
    virtexuplus virtexuplusHBM virtexuplus58g zynquplus versal
""".split()


def export_vivado(
    core: Core, name: str | None = None, *, verilog: str | None = None
) -> dict[str, str]:
    """Returns the files that ``export --vivado`` writes, by their names within the folder.

    A caller that already has the text of ``export_verilog`` can save time by giving it as
    ``verilog``.
    """
    top = AxiStream(core)
    name = module_name(top, name)
    source, script = f"{catalogue_name(name)}.v", f"{catalogue_name(name)}_xgui.tcl"
    component = _component(top, name, source, script)
    indent(component)
    text = tostring(component, encoding="unicode")
    return {
        source: verilog or export_verilog(core, name),
        script: _DIALOG_SCRIPT,
        "component.xml": f'<?xml version="1.0" encoding="UTF-8"?>\n{text}\n',
    }


def packaged_core(folder: Path) -> str | None:
    """Returns the name of the IP in the folder's ``component.xml``, if that file can be read."""
    path = folder / "component.xml"
    try:
        return parse(path).findtext("{*}name") if path.is_file() else None
    # A file that declares an unusable encoding raises LookupError or ValueError.
    except (OSError, ParseError, LookupError, ValueError):
        return None


def _element(tag: str, *content: Element | str, **attributes: str) -> Element:
    """Returns an XML element with text or children.

    A tag without a prefix belongs to IP-XACT, and attributes get the prefix of their tag.
    """
    prefix, _, tag = tag.rpartition(":")
    prefix = prefix or "spirit"
    element = Element(f"{prefix}:{tag}", {f"{prefix}:{k}": v for k, v in attributes.items()})
    for part in content:
        if isinstance(part, str):
            element.text = part
        else:
            element.append(part)
    return element


def _named(tag: str, name: str, *children: Element) -> Element:
    return _element(tag, _element("name", name), *children)


def _component(top: AxiStream, name: str, source: str, script: str) -> Element:
    listed, version = catalogue_name(name), ".".join(__version__.split(".")[:2])
    file_sets = [
        _named(
            "fileSet",
            f"{view}_view_fileset",
            _named("file", source, _element("fileType", "verilogSource")),
        )
        for view in _VIEWS
    ]
    script_types = (_element("fileType", "tclSource"), _element("userFileType", "XGUI_VERSION_2"))
    file_sets.append(
        _named("fileSet", f"{_DIALOG_VIEW}_view_fileset", _named("file", script, *script_types))
    )
    instance_name = _element(
        "value",
        f"{listed}_v{version.replace('.', '_')}",
        resolve="user",
        id="PARAM_VALUE.Component_Name",
        order="1",
    )
    component = _element(
        "component",
        _element("vendor", "fhtcore"),
        _element("library", "user"),
        _element("name", listed),
        _element("version", version),
        _element("busInterfaces", *_interfaces(top)),
        _element(
            "model",
            _element("views", *(_view(view, name) for view in _VIEWS), _dialog_view()),
            _element("ports", *(_port(top, port) for port in top.ports)),
        ),
        _element("fileSets", *file_sets),
        _element("description", f"fhtcore {__version__}: {describe(top.core.spec)}"),
        _element("parameters", _named("parameter", "Component_Name", instance_name)),
        _element("vendorExtensions", _catalogue_entry(name)),
    )
    component.attrib.update(_NAMESPACES)
    return component


def _interfaces(top: AxiStream) -> list[Element]:
    found = [
        _interface(
            stream,
            ("interface", "axis"),
            {role.upper(): signal.name for role, signal in ports.items()},
            {"TDATA_NUM_BYTES": str(len(ports.get("tdata", ())) // 8)},
            mode="master" if stream in top.sinks else "slave",
        )
        for stream, ports in streams(top).items()
    ]
    associations = {"ASSOCIATED_BUSIF": ":".join(streams(top)), "ASSOCIATED_RESET": "aresetn"}
    return [
        *found,
        _interface("aresetn", ("signal", "reset"), {"RST": "aresetn"}, {"POLARITY": "ACTIVE_LOW"}),
        _interface("aclk", ("signal", "clock"), {"CLK": "aclk"}, associations),
    ]


def _interface(
    name: str,
    bus: tuple[str, str],
    ports: Mapping[str, str],
    parameters: Mapping[str, str],
    mode: str = "slave",
) -> Element:
    """Returns one bus interface.

    ``bus`` is the library and the name of AMD's definition of the bus. ``ports`` maps that
    definition's signals to the ports of the module.
    """
    library, kind = bus
    maps = [
        _element("portMap", _named("logicalPort", logical), _named("physicalPort", physical))
        for logical, physical in ports.items()
    ]
    values = [
        _named(
            "parameter", key, _element("value", text, id=f"BUSIFPARAM_VALUE.{name.upper()}.{key}")
        )
        for key, text in parameters.items()
    ]
    definitions = [
        _element(tag, vendor="xilinx.com", library=library, name=definition, version="1.0")
        for tag, definition in (("busType", kind), ("abstractionType", f"{kind}_rtl"))
    ]
    return _named(
        "busInterface",
        name,
        *definitions,
        _element(mode),
        _element("portMaps", *maps),
        _element("parameters", *values),
    )


def _view(view: str, module: str) -> Element:
    return _named(
        "view",
        view,
        _element("displayName", _VIEWS[view].capitalize()),
        _element("envIdentifier", f":vivado.xilinx.com:{_VIEWS[view]}"),
        _element("language", "Verilog"),
        _element("modelName", module),
        _element("fileSetRef", _element("localName", f"{view}_view_fileset")),
    )


def _dialog_view() -> Element:
    return _named(
        "view",
        _DIALOG_VIEW,
        _element("displayName", "UI Layout"),
        _element("envIdentifier", ":vivado.xilinx.com:xgui.ui"),
        _element("fileSetRef", _element("localName", f"{_DIALOG_VIEW}_view_fileset")),
    )


def _port(top: AxiStream, name: str) -> Element:
    bits = len(top.ports[name])
    wire = _element("wire", _element("direction", "in" if name in top.inputs else "out"))
    if bits > 1:
        left = _element("left", str(bits - 1), format="long")
        wire.append(_element("vector", left, _element("right", "0", format="long")))
    wire_type = _element(
        "wireTypeDef",
        _element("typeName", "std_logic_vector" if bits > 1 else "std_logic"),
        *(_element("viewNameRef", view) for view in _VIEWS),
    )
    wire.append(_element("wireTypeDefs", wire_type))
    return _named("port", name, wire)


def _catalogue_entry(name: str) -> Element:
    families = [_element("xilinx:family", each, lifeCycle="Production") for each in _FAMILIES]
    return _element(
        "xilinx:coreExtensions",
        _element("xilinx:supportedFamilies", *families),
        _element("xilinx:taxonomies", _element("xilinx:taxonomy", "/UserIP")),
        _element("xilinx:displayName", name),
        _element("xilinx:coreRevision", "1"),
    )
