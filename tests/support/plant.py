"""A coupled, stiff plant: different units share two repair crews, and all but two must work."""

from tests.support.xmi import machine


def plant(units):
    life = machine("Plant")
    life.analysis(up=f"count(Working) >= {units - 2}")
    for number in range(units):
        unit = life.region(f"unit{number}")
        unit.initial("Working")
        unit.transition("Working", "Waiting", mean=2000 + 700 * number)
        unit.transition("Waiting", "InRepair", mean=2, guard="count(InRepair) < 2")
        unit.transition("InRepair", "Working", mean=12 + 5 * number)
    return life
