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


def plant_in_prism(units):
    """The same plant as one would write it for Storm: 0 works, 1 waits and 2 is in repair."""

    def count(value):
        return "+".join(f"(s{number}={value}?1:0)" for number in range(units))

    modules = (
        f"module m{n}\n  s{n} : [0..2];\n"
        f"  [] s{n}=0 -> 1/{2000 + 700 * n} : (s{n}'=1);\n"
        f"  [] s{n}=1 & crews<2 -> 1/2 : (s{n}'=2);\n"
        f"  [] s{n}=2 -> 1/{12 + 5 * n} : (s{n}'=0);\nendmodule\n"
        for n in range(units)
    )
    return (
        f"ctmc\nformula crews = {count(2)};\nformula enough = {count(0)} >= {units - 2};\n"
        f'{"".join(modules)}label "up" = enough;\nrewards "downtime" !enough : 1; endrewards\n'
    )
