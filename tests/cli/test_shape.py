import numpy as np
import pytest


@pytest.mark.parametrize(("points", "snr_db"), [(64, 13), (1024, 22)])
def test_from_an_snr_to_verified_verilog(cli, icarus, points, snr_db):
    result = cli("shape", "--points", points, "--snr", snr_db, "--json").json
    rates = {row["name"]: row["mi"] for row in result["distributions"]}
    assert rates["uniform"] + 0.1 < rates["dyadic"] < result["shannon"]
    small = ["--length", 128, "--crc", "CRC-8", "--list-size", 2, "--parallelism", 4]
    verdict = cli("verify", "shaped/design.toml", *small, "--sim", icarus, "--frames", 3, "--json")
    assert verdict.json["mismatches"] == 0
    assert (
        cli("show", "shaped/design.toml", "--json").json["modulation"]["labels"] == result["labels"]
    )


@pytest.mark.parametrize("name", ["turbo", "ldpc-512", "pas"])
def test_the_baselines_work_behind_the_same_commands(cli, name):
    size = {"turbo": ["--set", "link.symbols=100"], "pas": ["--set", "ldpc.length=1200"]}.get(
        name, []
    )
    assert [p["arith"] for p in cli("fer", name, *size, "--snr", 3, "--json").json["points"]] == [
        "float"
    ]
    assert cli("bench", name, *size, "--seconds", 0, "--json").json["decode_mbps"] > 0
    assert "no RTL" in cli("generate", name).err
    assert "no fixed-point model" in cli("fer", name, *size, "--arith", "fixed").err
    np.save("bits.npy", bits := np.random.default_rng(0).integers(0, 2, 1500))
    cli("encode", name, "bits.npy", *size, "-o", "tx.npy")
    assert cli("decode", name, "tx.npy", *size).status == 0
    assert np.array_equal(np.load("tx.bits.npy").ravel()[:1500], bits)
