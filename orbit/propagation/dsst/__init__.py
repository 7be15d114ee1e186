"""The semi-analytic propagator: mean equinoctial elements in steps of a day, with short-period terms on demand.

It has the scheme of the Draper Semianalytic Satellite Theory (Danielson and others 1995), but none of its series:
Cowell's forces are averaged by quadrature, and the short-period terms come from a Fourier analysis of the same forces.

    osculating elements = y + η₁(y),        y = mean elements + η₂

η₁ is J2's first-order short-period motion. Written for y, Gauss's equations keep only J2's secular drift and terms a
thousand times smaller. So one averaging of them has J2², and J2's coupling with every other force. η₂ is what they have
beside their mean.

    bulge.py         η₁, its Jacobian, and J2's secular drift
    samples.py       the osculating states at some points of a revolution, and the rates that a force gives y there
    grids.py         where those points lie for smooth forces; panels.py, for forces with edges
    resonance.py     which tesseral terms are slow, and so belong to the mean
    forces.py        the forces at those points; averaging.py takes their mean
    step.py          one step of the mean elements
    short_period.py  η₂ over one step
    conversion.py    from osculating states to mean elements
    propagator.py    a whole span, with Cowell's method across burns and the last descent; orbit.py is its result
"""

__all__: list[str] = []
