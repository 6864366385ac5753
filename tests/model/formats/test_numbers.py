from pathlib import Path

import numpy as np
import pytest

from polarshape import InputError
from polarshape.formats.arrays import Choices, open_array
from polarshape.formats.numbers import parse_table


def parse(text, **options):
    return parse_table(text, Path("f.csv"), **options).values


@pytest.mark.parametrize(
    ("text", "expected"),
    [
        ("1+2i\n-3.5-4e-1j\n5i", [1 + 2j, -3.5 - 0.4j, 5j]),
        ("   1.0000 + 2.0000i  -3.0000 - 4.0000i", [1 + 2j, -3 - 4j]),
        (" (1.0e+00+2.0e+00j)\n (3.0e+00+-4.0e+00j)", [1 + 2j, 3 - 4j]),
        ("(1.5,2)\n(-3,-4)", [1.5 + 2j, -3 - 4j]),
        ("1,5+2,5i;3-4i", [1.5 + 2.5j, 3 - 4j]),
        ("Inf, -inf, 1D2, \u22123", [np.inf, -np.inf, 100, -3]),
        ("sep=;\nRun 5 of 16QAM\n\nI;Q\n1,5;-2\n;\n3;4,25;;", [1.5, -2, 3, 4.25]),
        ('"1,5","-2"\n"3","4,25"', [1.5, -2, 3, 4.25]),
        ("1,5 -2,5\n3,0 4,5", [1.5, -2.5, 3, 4.5]),
        ("1,05\n2,5", [1.05, 2.5]),
        ("1,-5\n2,5", [1, -5, 2, 5]),
        (",0,1,2\n0,5,6,7\n1,8,9,1", [5, 6, 7, 8, 9, 1]),
        (",0\n0,1.5\n1,2.5", [1.5, 2.5]),
        ("index,llr\n1,1.5\n2,2.5", [1.5, 2.5]),
        (",,1.5,2\n,,3,4", [1.5, 2, 3, 4]),
        ("% a comment\n[1 2 3;\n 4 5] # more", [1, 2, 3, 4, 5]),
        ("I,Q\n\uff11.5,2\n3,4", [1.5, 2, 3, 4]),
        ("bit,note\n1,ok\n0,ok\n1,see", [1, 0, 1]),
        ("(1.5, 2, 3)", [1.5, 2, 3]),
        ("2024-05-06\nTrue\nFALSE", [1, 0]),
    ],
)
def test_ways_of_writing_numbers(text, expected):
    assert parse(text).ravel().tolist() == expected


@pytest.mark.parametrize(
    ("text", "cause"),
    [
        ("title\n\n", "holds no numbers"),
        ("1.5\n2.x5\n3", "line 2: '2.x5' is not a number"),
        ("1.x5\n2.5\n3", "line 1: '1.x5' is not a number"),
        ("1.5,2\n,4\n5,6", "line 2: a value is missing"),
        ("1.5,2\n#N/A,4", "line 2: '#n/a' is not a number"),
        ("I,Q\nn/a,1.5\n2,3", "line 2: 'n/a' is not"),
        ("I,Q\n0.5,(1.5)\n2,3", r"line 2: '\(1.5\)' is not"),
        ("1,5\n2,25", "--decimal"),
        ("1.234,5;2\n3;4", "line 1.*decimal mark"),
    ],
)
def test_what_is_wrong_or_ambiguous_is_named(text, cause):
    with pytest.raises(InputError, match=cause):
        parse(text)


def test_options_settle_a_comma_and_runs_of_bits():
    assert parse("1,5\n2,25", decimal="comma").ravel().tolist() == [1.5, 2.25]
    assert parse("1,5\n2,25", decimal="point").tolist() == [[1, 5], [2, 25]]
    assert parse("0110\n1001", bits=True).tolist() == [[0, 1, 1, 0], [1, 0, 0, 1]]


@pytest.mark.parametrize("seed", range(150))
def test_any_mixture_of_habits_reads_the_same(seed, tmp_path):
    rng = np.random.default_rng(seed)

    def any_of(*options):
        return options[rng.integers(len(options))]

    shape = int(rng.integers(30, 60)), int(rng.integers(1, 5))
    shape = any_of(shape, shape[::-1])
    values = rng.normal(size=shape) + any_of(0, 1j) * rng.normal(size=shape)
    values = np.round(values * any_of(1, 100), 3)
    separator, mark = any_of(
        (",", "."),
        (", ", "."),
        (";", ","),
        (";", "."),
        ("\t", ","),
        ("\t", "."),
        ("  ", "."),
        (" ", ","),
    )
    form, unit, quote = any_of(".3f", ".8e", ".8E"), any_of("i", "j"), any_of("", "", '"')

    def cell(value):
        text = format(value.real, form)
        text += f"{value.imag:+{form}}{unit}" if np.iscomplexobj(values) else ""
        return quote + text.replace(".", mark) + quote

    lines = [separator.join(map(cell, row)) + any_of("", " ") for row in values]
    lines.insert(rng.integers(len(lines) + 1), any_of("", "  ", separator * 2))
    header = separator.join(f"col{i}" for i in range(shape[1]))
    lines = any_of([], ["Messung über 10 km, Kanal 2", ""]) + any_of([], [header]) + lines
    text = any_of("\n", "\r\n", "\r").join(lines) + any_of("", "\n")
    path = tmp_path / any_of("a.csv", "a.txt", "A.CSV", "a.dat")
    path.write_bytes(text.encode(any_of("utf-8", "utf-8-sig", "utf-16", "utf-16-le", "cp1252")))
    assert open_array(path, Choices()).whole(path) == pytest.approx(values)


@pytest.mark.parametrize("seed", range(5))
def test_noise_gives_a_table_or_a_message(seed):
    rng, outcomes = np.random.default_rng(seed), set()
    for _ in range(400):
        text = "".join(
            rng.choice([*'0011259..,,;;  \n\n\t-+eij"()#x*', "inf"], rng.integers(1, 14))
        )
        try:
            outcomes.add(parse(text).dtype.kind)
        except InputError:
            outcomes.add("refused")
    assert outcomes == {"f", "c", "refused"}
