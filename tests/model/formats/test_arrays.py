import pickle

import h5py
import numpy as np
import pytest
from scipy.io import savemat

from polarshape import InputError
from polarshape.formats import arrays
from polarshape.formats.arrays import Choices, open_array
from polarshape.formats.frames import as_frames, frame_writer, join_iq

VALUES = (np.arange(24) + 1j * np.arange(24, 48)).reshape(4, 6)


def save_mat73(path, variables):
    """As MATLAB lays it out: a text block, reversed dimensions, and complex values as records."""
    with h5py.File(path, "w", userblock_size=512) as file:
        for name, values in variables.items():
            stored = np.ascontiguousarray(np.atleast_2d(values).T)
            complex_ = stored.dtype.kind == "c"
            file[name] = stored.view([("real", "f8"), ("imag", "f8")]) if complex_ else stored
    with path.open("r+b") as file:
        file.write(b"MATLAB 7.3 MAT-file".ljust(124) + b"\0\x02IM")


WRITERS = {
    "a.npy": lambda path, values: np.save(path, values),
    "fortran.npy": lambda path, values: np.save(path, np.asfortranarray(values)),
    "big-endian.npy": lambda path, values: np.save(path, values.astype(">c8")),
    "a.npz": lambda path, values: np.savez_compressed(path, rx=values, snr=17, note="lab"),
    "v5.mat": lambda path, values: savemat(path, {"rx": values, "snr": 17, "note": "lab"}),
    "struct.mat": lambda path, values: savemat(path, {"s": {"rx": values}}, do_compression=True),
    "v73.mat": lambda path, values: save_mat73(path, {"rx": values, "snr": 17.0}),
    "a.txt": np.savetxt,
    "a.csv": lambda path, values: np.savetxt(path, values, delimiter=","),
}


def frames_of(path, width=6, frames_in=None, **choices):
    frames = as_frames(open_array(path, Choices(**choices)), width, "symbols", path, frames_in)
    return np.vstack([frames.read(first, 3) for first in range(0, frames.count, 3)])


@pytest.mark.parametrize("name", WRITERS)
@pytest.mark.parametrize("layout", ["rows", "columns", "flat", "row", "column"])
def test_every_format_in_every_layout(name, layout, tmp_path):
    shaped = {"rows": VALUES, "columns": VALUES.T, "flat": VALUES.ravel()}
    shaped |= {"row": VALUES.reshape(1, -1), "column": VALUES.reshape(-1, 1)}
    WRITERS[name](tmp_path / name, np.ascontiguousarray(shaped[layout]))
    assert np.array_equal(frames_of(tmp_path / name), VALUES)


@pytest.mark.parametrize("order", "CF")
@pytest.mark.parametrize("layout", ["columns", "rows", "in turn"])
def test_i_and_q_as_real_numbers(layout, order, tmp_path):
    pairs = VALUES.ravel().view(float).reshape(-1, 2)
    shaped = {"columns": pairs, "rows": pairs.T, "in turn": pairs.ravel()}[layout]
    np.save(tmp_path / "a.npy", np.array(shaped, np.int16, order=order))
    source = join_iq(open_array(tmp_path / "a.npy", Choices()))
    assert np.array_equal(source.read(5, 100), VALUES.ravel()[5:])


@pytest.mark.parametrize("ending", [".npy", ".npz", ".mat", ".csv", ".txt", ".bin"])
def test_what_is_written_reads_back(ending, tmp_path):
    path, bits = (
        tmp_path / f"out{ending}",
        np.random.default_rng(0).integers(0, 2, (4, 6), np.uint8),
    )
    for values in (VALUES, bits):
        with frame_writer(path, "x", (4, 6), values.dtype, {}) as write:
            write(values[:3])
            write(values[3:])
        source = open_array(path, Choices(), bits=values is bits)
        source = join_iq(source) if source.size == 48 else source
        assert np.array_equal(source.whole(path).reshape(4, 6), values)


def test_variables_and_columns_by_name(tmp_path):
    savemat(path := tmp_path / "a.mat", {"I": VALUES.real, "Q": VALUES.imag})
    assert np.array_equal(frames_of(path, variable="i,q"), VALUES)
    with pytest.raises(InputError, match="holds I, Q: choose one with --variable"):
        frames_of(path)
    rows = "".join(f"{t * 0.5},{v.real},{v.imag}\n" for t, v in enumerate(VALUES.ravel()))
    (path := tmp_path / "a.csv").write_text("Time,Re,Im\n" + rows)
    for variable in ("Re,Im", "2,3"):
        assert np.array_equal(frames_of(path, variable=variable), VALUES)
    for choices, cause in [({}, "--variable"), ({"variable": "tim"}, "did you mean time")]:
        with pytest.raises(InputError, match=cause):
            frames_of(path, **choices)


def test_a_header_may_put_q_first(tmp_path):
    (path := tmp_path / "a.csv").write_text("Q,I\n1.5,2\n3,4\n5,6")
    assert join_iq(open_array(path, Choices())).read(0, 2).tolist() == [2 + 1.5j, 4 + 3j]


def test_a_square_matrix_needs_its_orientation(tmp_path):
    np.save(path := tmp_path / "a.npy", VALUES[:, :4])
    with pytest.raises(InputError, match="--frames-in"):
        frames_of(path, 4)
    assert np.array_equal(frames_of(path, 4, "columns"), VALUES[:, :4].T)


def test_packed_bits(tmp_path):
    bits = np.random.default_rng(0).integers(0, 2, (8, 7), np.uint8)
    np.packbits(bits).tofile(path := tmp_path / "a.bin")
    assert np.array_equal(frames_of(path, 7, format="packed"), bits)


class Trap:
    def __reduce__(self):
        return pytest.fail, ("a file was unpickled",)


def test_nothing_is_unpickled(tmp_path):
    objects = np.array([Trap(), Trap()])
    np.save(tmp_path / "a.npy", objects)
    np.savez(tmp_path / "a.npz", x=objects)
    (tmp_path / "b.npy").write_bytes(pickle.dumps(Trap()))
    for name, cause in [("a.npy", "never loaded"), ("a.npz", "no array"), ("b.npy", "is no .npy")]:
        with pytest.raises(InputError, match=cause):
            frames_of(tmp_path / name)


@pytest.mark.parametrize("name", [name for name in WRITERS if name[-3:] not in ("txt", "csv")])
def test_a_file_cut_anywhere_is_refused_or_whole(name, tmp_path):
    WRITERS[name](path := tmp_path / name, VALUES)
    whole, refused = path.read_bytes(), 0
    for size in np.random.default_rng(0).integers(0, len(whole), 25):
        path.write_bytes(whole[:size])
        try:
            assert np.array_equal(frames_of(path), VALUES)
        except InputError:
            refused += 1
    assert refused > 20


@pytest.mark.parametrize("name", ["a.npz", "v5.mat", "v73.mat"])
def test_what_is_read_whole_has_a_limit(name, tmp_path, monkeypatch):
    monkeypatch.setattr(arrays, "MAX_ARRAY_BYTES", 100)
    WRITERS[name](tmp_path / name, VALUES)
    with pytest.raises(InputError, match="the most that is read at once"):
        frames_of(tmp_path / name)
