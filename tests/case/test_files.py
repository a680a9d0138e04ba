import pytest
from hypothesis import given
from hypothesis import strategies as st

import sweep
from sweep.case import example_path, files

TEXT = example_path("one_hinge").read_text(encoding="utf-8")
ACCENTED = TEXT.replace("Wing with", "Aile à").replace('"0.5 deg"', '"0.5°"')


@pytest.fixture
def load(tmp_path):
    def load(data):
        (tmp_path / "wing.toml").write_bytes(data.encode() if isinstance(data, str) else data)
        return sweep.load_case(tmp_path / "wing.toml")

    return load


@pytest.mark.parametrize("ending", ["\n", "\r\n", "\r"])
@pytest.mark.parametrize(
    "encoding", ["utf-8", "utf-8-sig", "utf-16", "utf-16-le", "utf-16-be", "utf-32"]
)
def test_a_file_reads_the_same_however_it_was_saved(load, encoding, ending):
    case = load(ACCENTED.replace("\n", ending).encode(encoding))
    assert case.title == "Aile à one folding hinge"
    assert case.to_dict() | {"title": ""} == sweep.example().to_dict() | {"title": ""}


def test_a_legacy_code_page_is_harmless_in_a_comment(load):
    assert load(("# Flügel, 20 °C\n" + TEXT).encode("cp1252")) == sweep.example()


@pytest.mark.parametrize(
    ("data", "message"),
    [
        (ACCENTED.encode("cp1252"), "Save the file as UTF-8"),
        (TEXT.encode("utf-16")[:-1], "Save it again as UTF-8"),
        (TEXT.replace("0.4406", "0,4406"), "line 8.*mass = 0,4406.*decimal point"),
        (TEXT.replace("0.4406", ".4406"), "both sides of the point"),
        (TEXT.replace('"10.15 cm"', "10.15 cm"), "goes in quotes"),
        (TEXT.replace('"bilinear"', "“bilinear”"), "straight quotes"),
        (TEXT.replace('"bilinear"', "bilinear"), "Text goes in double quotes"),
        (TEXT.replace("gravity = 0", "speed = 3"), "Keep one"),
        ("a = " + "[" * 5000, "too deeply nested"),
        ("a" + ".a" * 3000 + " = 1", "too deeply nested"),
        ("", "wing: missing"),
    ],
    ids=range(11),
)
def test_a_mistyped_file_is_refused_with_the_cause(load, data, message):
    with pytest.raises(sweep.InputError, match=f"wing.toml: .*{message}"):
        load(data)


def test_a_missing_file_and_a_folder_are_refused(tmp_path):
    for path in (tmp_path / "absent.toml", tmp_path):
        with pytest.raises(sweep.InputError, match="cannot be read"):
            sweep.load_case(path)


def test_a_huge_file_is_refused_before_it_is_parsed(load):
    with pytest.raises(sweep.InputError, match="past the limit of 16 MiB"):
        load(b"#" * (files.MOST_BYTES + 1))


@given(st.integers(0, len(TEXT)), st.integers(0, 20), st.binary(max_size=6))
def test_a_damaged_file_gives_a_case_or_a_message(load, start, cut, junk):
    data = TEXT.encode()
    try:
        case = load(data[:start] + junk + data[start + cut :])
    except sweep.InputError:
        return
    assert case.variants >= 1


def test_init_never_overwrites(tmp_path):
    path = sweep.init(tmp_path / "new" / "wing.toml", "wasp")
    with pytest.raises(sweep.InputError, match="exists"):
        sweep.init(path)
    assert sweep.load_case(path) == sweep.example("wasp")
