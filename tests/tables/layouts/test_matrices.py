import pytest

from table_cases import matrix, refused

NAMES = ["A", "B", "C"]
FULL = [[1, 0.5, 0.2], [0.5, 1, -0.3], [0.2, -0.3, 1]]
LOWER = [[1], [0.5, 1], [0.2, -0.3, 1]]
BODY = "A,1,.5,.2\nB,.5,1,-.3\nC,.2,-.3,1\n"


@pytest.mark.parametrize(
    ("table", "names", "rows"),
    [
        (",A,B,C\n" + BODY, NAMES, FULL),
        ("A,B,C\n" + BODY, NAMES, FULL),
        (BODY, NAMES, FULL),
        (
            "Correlations\nWindow,250\n\nname,A,B,C\n" + BODY + "Total,1.7,1.2,.9\nSource: us",
            NAMES,
            FULL,
        ),
        ("A,B,C\n1,.5,.2\n.5,1,-.3\n.2,-.3,1", NAMES, FULL),
        (",A,B,C\n0,1,.5,.2\n1,.5,1,-.3\n2,.2,-.3,1", NAMES, FULL),
        ("1;0,5;0,2\n0,5;1;-0,3\n0,2;-0,3;1", None, FULL),
        (",A,B,C\nc,.2,-.3,1\na,1,.5,.2\nb,.5,1,-.3", NAMES, FULL),
        ("A,B,C,name,note\n1,.5,.2,A,x\n.5,1,-.3,B,\n.2,-.3,1,C,y", NAMES, FULL),
        (",1,2,5\n1,1,.5,.2\n2,.5,1,-.3\n5,.2,-.3,1", ["1", "2", "5"], FULL),
        ("a,b,value\nA,A,1\nB,A,.5\nB,B,1\nC,A,.2\nC,B,-.3\nC,C,1", NAMES, FULL),
        (",A,B,C\nA,1,,\nB,.5,1,\nC,.2,-.3,1", NAMES, LOWER),
        (",A,B,C\nA,1,.5,.2\nB,,1,-.3\nC,,,1", NAMES, LOWER),
        ("1\n0.5 1\n0.2 -0.3 1", None, LOWER),
        (",A\nA,0.04", ["A"], [[0.04]]),
    ],
)
def test_forms(table, names, rows):
    assert matrix(table) == (names, rows)


@pytest.mark.parametrize(
    ("table", "says"),
    [
        (",A,B\nA,1,x\nB,.5,1", "t.csv:2:3: 'x' is not a number"),
        (",A,B,C\nA,1,.5,.2\nB,,1,-.3\nC,.2,-.3,1", "t.csv:3:2: the matrix is neither full nor"),
        (",A,B,D\n" + BODY, "t.csv:4:1: the row 'C' has no column"),
        (",X,Y,Z\n" + BODY, "different names"),
        (",A,B\nA,1,.5\nA,.5,1", "t.csv:3:1: 'A' has two rows"),
        ("1,.5,.2\n.5,1,.3", "t.csv:1:3: this row has more numbers"),
        (",A,B,C\n" + BODY + "\n,A,B,C\n" + BODY, "keep one matrix"),
        ("A,B\n", "no numbers"),
    ],
)
def test_faults(table, says):
    assert says in refused(matrix, table)


def test_names_may_be_below():
    assert matrix("1\n.5,1\n.2,-.3,1\nC,A,B") == (["C", "A", "B"], LOWER)
    assert matrix("1\n.5,1\n.2,-.3,1\nSource: us, daily, 2 years") == (None, LOWER)


@pytest.mark.parametrize("pairs", ["A,B,.2", "A,B,.2\nA,C,.5\nB,C,.7", "A,B,.2\nB,C,.5\nC,A,.7"])
def test_pairs_without_a_diagonal_are_refused_for_that(pairs):
    assert "with itself" in refused(matrix, "a,b,rho\n" + pairs)
