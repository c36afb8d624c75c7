import numpy as np
from case.field_files import FieldFiles, contents, in_grid, permeability
from hypothesis import given
from hypothesis import strategies as st

from simulators.maps import label_compartments


def fault(points, multiplier=0.0):
    return f"[[grid.faults]]\npoints = {points}\nmultiplier = {multiplier}\n"


def test_a_fault_multiplies_the_faces_that_it_cuts(field):
    grid = field.load(add=fault([[200, 0], [200, 200], [400, 200]], 0.1)).model.grid
    assert np.argwhere(grid.multx == 0.1).tolist() == [[0, 1], [1, 1]]
    assert np.argwhere(grid.multy == 0.1).tolist() == [[1, 2], [1, 3]]
    assert np.sum(grid.multx != 1) + np.sum(grid.multy != 1) == 4


def test_a_table_of_faults_equals_the_same_in_the_case(field):
    field.write("f.csv", "Fault;X;Y;Mult\nA;200;0;0,1\n;200;300;\nB;0;100;0\nB;90;100;0\n")
    listed = fault([[200, 0], [200, 300]], 0.1) + fault([[0, 100], [90, 100]])
    assert contents(field.load(in_grid('faults_file = "f.csv"'))) == contents(
        field.load(add=listed)
    )


def test_a_fault_off_the_grid_is_warned_of(field):
    assert "cuts no face" in field.load(add=fault([[5e5, 6e6], [5e5, 7e6]])).warnings[0]


# Multiples of half a cell run through centres, along faces and across corners.
@given(st.lists(st.tuples(st.integers(2, 14), st.integers(0, 16)), min_size=2, max_size=5))
def test_a_sealing_fault_from_edge_to_edge_never_leaks(tmp_path_factory, halves):
    points = [[50 * x, 50 * y] for x, y in halves]
    points[0][1], points[-1][1] = 0, 800
    field = FieldFiles(tmp_path_factory.mktemp("fault"))
    case = field.load(permeability("100"), in_grid("cells = [8, 8]"), add=fault(points))
    labels = label_compartments(case.model.grid)
    assert set(labels[:, 0]).isdisjoint(labels[:, -1])
