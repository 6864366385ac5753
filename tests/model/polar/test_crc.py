import numpy as np
import pytest

from polarshape import InputError
from polarshape.polar.crc import NAMED, Crc, parse_crc

CHECK = np.unpackbits(np.frombuffer(b"123456789", np.uint8))[None]


def as_number(bits):
    return int("".join(map(str, bits)), 2)


@pytest.mark.parametrize(
    ("spec", "value"),
    [  # Check values of the CRC RevEng catalogue, under its names.
        ("CRC-8", 0xF4),  # CRC-8/SMBUS
        ("CRC-16", 0x31C3),  # CRC-16/XMODEM
        ("CRC-24A", 0xCDE703),  # CRC-24/LTE-A
        ("CRC-24B", 0x23EF52),  # CRC-24/LTE-B
        ("CRC-32", 0x765E7680 ^ 0xFFFFFFFF),  # CRC-32/CKSUM before its final inversion
        ("64:0x42F0E1EBA9EA3693", 0x6C40DF5F0B497347),  # CRC-64/ECMA-182
    ],
)
def test_catalogue_check_values(spec, value):
    assert as_number(parse_crc(spec).compute(CHECK)[0]) == value


@pytest.mark.parametrize("crc", [*NAMED.values(), Crc(1, 1), Crc(64, 0x1B)])
def test_equals_long_division_and_catches_any_one_flip(crc):
    message = np.random.default_rng(crc.width).integers(0, 2, (1, 77), np.uint8)
    rest, divisor = as_number(message[0]) << crc.width, 1 << crc.width | crc.polynomial
    while rest.bit_length() > crc.width:
        rest ^= divisor << (rest.bit_length() - crc.width - 1)
    word = np.hstack([message, crc.compute(message)])
    assert as_number(word[0, 77:]) == rest
    assert crc.check(word).all()
    assert not crc.check(word ^ np.eye(word.shape[1], dtype=np.uint8)).any()


def test_spellings():
    spellings = ["crc32", "CRC_32", "32:0x04C11DB7", "32:0x104c11db7"]
    assert {parse_crc(text) for text in spellings} == {NAMED["CRC-32"]}
    assert parse_crc("x^16 + x^12 + x^5 + 1") == NAMED["CRC-16"]
    assert parse_crc("None") is None


@pytest.mark.parametrize(
    ("spec", "cause"),
    [
        ("0x04C11DB7", "ambiguous"),
        ("crc33", "did you mean CRC-32"),
        ("32:0xEDB88320", "reflected"),
        ("8:0x307", "does not fit"),
        ("65:0x1", "1 to 64 bits"),
    ],
)
def test_bad_spellings(spec, cause):
    with pytest.raises(InputError, match=cause):
        parse_crc(spec)
