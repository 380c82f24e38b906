import struct

import cv2
import numpy as np
import pytest
import tifffile

from rig_control.errors import InputError
from rig_control.imaging import open_clip, write_png

FRAMES = np.random.default_rng(0).integers(0, 256, (12, 16, 24), np.uint8)
DEEP = np.random.default_rng(1).integers(0, 4096, (12, 16, 24), np.uint16)


def everything(path):
    with open_clip(path) as clip:
        assert np.array_equal(clip[-1], clip.read(len(clip) - 1, len(clip))[0])
        return clip.read(0, len(clip))


@pytest.mark.parametrize(
    ("name", "frames", "shape", "total", "period", "exposure"),
    [
        ("cine_781.cine", 15, (256, 256), 176860542, 111.1e-6, 10e-6),
        ("chart1.cine", 1, (1080, 2048), 2992540542, None, None),
        ("beam.cihx", 4, (80, 1024), 62998095, 1 / 50000, None),
        ("beam.mraw", 4, (80, 1024), 62998095, 1 / 50000, None),
        ("ball_12bit.cihx", 15, (384, 384), 515377976, 1 / 30000, None),
        ("ball_12bit.mraw", 15, (384, 384), 515377976, 1 / 30000, None),
    ],
)
def test_real_recordings(shared, name, frames, shape, total, period, exposure):
    with open_clip(shared / "data" / "camera_files" / name) as clip:
        assert (len(clip), clip.shape, clip.bit_depth) == (frames, shape, 12)
        assert clip[0].sum(dtype=np.int64) == total
        if period:
            assert np.diff(clip.times) == pytest.approx(period, rel=2e-3)
        if exposure:
            assert clip.exposure == pytest.approx(exposure)


def test_details_of_the_real_recordings(shared):
    folder = shared / "data" / "camera_files"
    with open_clip(folder / "beam.cihx") as beam:
        assert beam[0][0, :4].tolist() == [76, 83, 79, 63]
        assert beam.exposure == pytest.approx(5e-6)
        assert "give fps = 20." in beam.time_warnings[0]  # its save step contradicts its frame counts


def write_cine(path, frames, *, packed=False):
    count, height, width = frames.shape
    setup = bytearray(2000)
    struct.pack_into("<2sH", setup, 140, b"ST", len(setup))
    struct.pack_into("<I", setup, 768, 99999)  # a stated rate that the stamps contradict
    struct.pack_into("<I", setup, 896, 12)
    stamps = b"".join(struct.pack("<II", index * 2**22, 1000) for index in range(count))
    tags = struct.pack("<IHH", 8 + len(stamps), 1002, 0) + stamps
    images = [twelve_bits(frame) if packed else frame[::-1].astype("<u2").tobytes() for frame in frames]
    table_at = 84 + len(setup) + len(tags)
    offsets = table_at + 8 * count + np.arange(count) * (8 + len(images[0]))
    head = struct.pack("<2sHHHiIi6I", b"CI", 44, 0, 1, 0, count, 0, count, 44, 84, table_at, 2**23, 1000)
    bitmap = struct.pack("<IiiHHI20x", 40, width, height, 1, 16, 1024 if packed else 0)
    body = b"".join(struct.pack("<II", 8, len(image)) + image for image in images)
    path.write_bytes(head + bitmap + setup + tags + offsets.astype("<i8").tobytes() + body)
    return path


def twelve_bits(pixels):
    return bytes.fromhex("".join(f"{value:03x}" for value in pixels.ravel()))


def write_cih(folder, data, *, bits, side="Lower", encoding="ascii"):
    (folder / "shot.mraw").write_bytes(data)
    text = (
        "#Camera Information Header\r\nRecord Rate(fps) : 3600\r\nShutter Speed(s) : 1/800000\r\n"
        "Total Frame : 12\r\nStart Frame : -72\r\nSave Step : 36\r\nImage Width : 24\r\nImage Height : 16\r\n"
        f"Color Bit : {bits}\r\nEffectiveBit Depth : {min(bits, 12)}\r\nEffectiveBit Side : {side}\r\n"
    )
    (folder / "shot.cih").write_bytes(text.encode(encoding))
    return folder / "shot.cih"


@pytest.mark.parametrize("packed", [False, True])
def test_cine(tmp_path, packed):
    path = write_cine(tmp_path / "a.cine", DEEP, packed=packed)
    assert np.array_equal(everything(path), DEEP)
    assert open_clip(path).times == pytest.approx((np.arange(12) - 2) / 1024)


@pytest.mark.parametrize(
    ("frames", "data", "options"),
    [
        (FRAMES, FRAMES.tobytes(), {"bits": 8, "encoding": "utf-16"}),
        (DEEP, twelve_bits(DEEP), {"bits": 12, "encoding": "utf-8-sig"}),
        (DEEP, (DEEP << 4).astype("<u2").tobytes(), {"bits": 16, "side": "Higher"}),
    ],
    ids=["8", "12", "16"],
)
def test_cih(tmp_path, frames, data, options):
    clip = open_clip(write_cih(tmp_path, data, **options))
    assert np.array_equal(everything(tmp_path), frames)
    assert clip.times == pytest.approx(np.arange(12) / 100 - 0.02)
    assert clip.exposure == 1 / 800000


@pytest.mark.parametrize(
    "options",
    [{}, {"bigtiff": True}, {"byteorder": ">"}, {"compression": "zlib"}, {"imagej": True, "truncate": True}],
    ids=str,
)
def test_tiff_stacks_keep_their_depth(tmp_path, options):
    tifffile.imwrite(tmp_path / "a.tif", DEEP, **options)
    assert np.array_equal(everything(tmp_path / "a.tif"), DEEP)


def test_tiff_stacks_in_lzw_page_by_page_and_in_colour(tmp_path):
    cv2.imwritemulti(str(tmp_path / "lzw.tif"), list(DEEP))
    with tifffile.TiffWriter(tmp_path / "pages.tif") as writer:
        for frame in DEEP:
            writer.write(frame, metadata=None)
    colour = DEEP[..., None] + np.array([0, 1, 5], np.uint16)
    tifffile.imwrite(tmp_path / "rgb.tif", colour, photometric="rgb")
    assert np.array_equal(everything(tmp_path / "lzw.tif"), DEEP)
    assert np.array_equal(everything(tmp_path / "pages.tif"), DEEP)
    assert np.array_equal(everything(tmp_path / "rgb.tif"), DEEP + 2)


@pytest.mark.parametrize("suffix", [".BMP", ".png", ".tif"])
def test_folders_are_in_natural_order(tmp_path, suffix):
    folder = tmp_path / "próba 1"
    folder.mkdir()
    for number, frame in enumerate(FRAMES, 1):
        (folder / f"frame{number}{suffix}").write_bytes(cv2.imencode(suffix, frame)[1].tobytes())
    (folder / "Thumbs.db").touch()
    (folder / f"._frame1{suffix}").touch()
    assert np.array_equal(everything(folder), FRAMES)


def write_video(path, codec, frames):
    writer = cv2.VideoWriter(str(path), cv2.VideoWriter.fourcc(*codec), 25, frames.shape[:0:-1], False)
    for frame in frames:
        writer.write(frame)
    writer.release()
    return path


@pytest.mark.parametrize(("name", "codec"), [("a.avi", "FFV1"), ("a.avi", "MJPG"), ("a.mp4", "mp4v")])
def test_videos_can_be_read_in_any_order_and_hold_no_times(tmp_path, name, codec):
    levels = np.arange(20, 220, 4, dtype=np.uint8)
    with open_clip(write_video(tmp_path / name, codec, np.tile(levels[:, None, None], (1, 32, 48)))) as clip:
        assert (len(clip), clip.times) == (50, None)
        order = [49, 3, 4, 40, 0, 17]
        assert [clip[index].mean() for index in order] == pytest.approx(levels[order], abs=1.9)


@pytest.mark.parametrize("name", ["a.cine", "shot.mraw", "a.tif", "a.avi", "a.png"])
@pytest.mark.parametrize("share", [0, 0.01, 0.6])
def test_a_file_cut_short_is_refused(tmp_path, name, share):
    write_cine(tmp_path / "a.cine", DEEP)
    write_cih(tmp_path, FRAMES.tobytes(), bits=8)
    tifffile.imwrite(tmp_path / "a.tif", DEEP)
    write_video(tmp_path / "a.avi", "FFV1", np.tile(FRAMES, (4, 2, 2)))
    write_png(tmp_path / "a.png", FRAMES[0])
    data = (tmp_path / name).read_bytes()
    (tmp_path / name).write_bytes(data[: int(share * len(data))])
    with pytest.raises(InputError, match=r"Copy"):
        everything(tmp_path / name)


def test_damage_to_a_cine_header_is_refused_or_harmless(tmp_path):
    data, refused = write_cine(tmp_path / "a.cine", DEEP).read_bytes(), 0
    for place in [*range(84), 226, 227, 980, *range(2084, 2092), *range(2188, 2196), *range(2284, 2292)]:
        (tmp_path / "a.cine").write_bytes(data[:place] + b"\xff" + data[place + 1 :])
        try:
            assert everything(tmp_path / "a.cine").shape == DEEP.shape
        except InputError:
            refused += 1
    assert refused > 30
