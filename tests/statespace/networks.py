"""Small networks for the tests of exploration."""

import tempfile

import sysml2ram
from sysml2ram.api.model import system_of
from tests.support.prism import load
from tests.support.xmi import machine


def from_prism(text):
    network = system_of(load(text), None)[0].network
    return network.mapped(network.fix)


def from_sysml(element):
    with tempfile.TemporaryDirectory() as folder:
        network = system_of(sysml2ram.load(element.write(folder)), None)[0].network
    return network.mapped(network.fix)


def units(rates, up="true", guards=None):
    """Units that work (0) or have failed (1), and are repaired where their guard holds."""
    modules = (
        f"module u{n} x{n} : [0..1]; [] x{n}=0 -> {rate} : (x{n}'=1);"
        f"[] x{n}=1 & {(guards or {}).get(n, 'true')} -> 1 : (x{n}'=0); endmodule\n"
        for n, rate in enumerate(rates)
    )
    return from_prism(f'ctmc\n{"".join(modules)}label "up" = {up};')


def with_a_crew(count, at_once=False, up="count(unit.Ok) >= 2"):
    """Identical units that share one crew, which comes at once or after an hour on average."""
    unit = machine("Unit")
    unit.initial("Ok")
    unit.transition("Ok", "Waiting", rate=1e-4)
    if at_once:
        unit.transition("Waiting", "InRepair", when="free > 0", effect="free = free - 1")
        unit.transition("InRepair", "Ok", rate=0.1, effect="free = free + 1")
    else:
        unit.transition("Waiting", "InRepair", rate=1, guard="count(InRepair) < 1")
        unit.transition("InRepair", "Ok", rate=0.1)
    plant = unit.model.block("Plant")
    plant.part("unit", unit, count)
    if at_once:
        plant.property("free", 1, min=0, max=1)
    plant.analysis(up=up)
    return plant
