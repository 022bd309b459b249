import pytest
from hypothesis import given
from hypothesis import strategies as st
from ruamel.yaml import YAML

from scenarios import ScenarioError
from scenarios.language.document import parse_document


def parse(text):
    return parse_document(text, "s.yaml").data


def test_the_traps_of_yaml_1_1_are_avoided():
    assert parse("{a: 1e-3, b: off, c: 4:2:0, on: 010, d: no}") == {
        "a": 0.001,
        "b": "off",
        "c": "4:2:0",
        "on": 10,
        "d": "no",
    }


def test_anchors_and_merges_read_as_the_yaml_library_reads_them():
    text = "a: &x {b: [1, 2.5, '3'], c: ~}\nd: {<<: *x, c: true}\ne: [*x, \"é\"]\nf: |\n  text\n"
    assert parse(text) == YAML(typ="safe").load(text)


@pytest.mark.parametrize(
    ("text", "message"),
    [
        ("a: 1\nb: 2\na: 3", "s.yaml:3: 'a' was already given on line 1"),
        ("a: 1\nb: [1, 2\nc: 3", "s.yaml:3: not valid YAML.*line 2"),
        ("a: !!python/object/apply:os.getcwd []", "s.yaml:1: the tag .* is not allowed"),
        ("a: &x [*x]", r"s.yaml:1: \*x has no finished &x"),
        ("a: 1\n---\nb: 2", "s.yaml:2: a second document"),
        ("a:\n  b: 1\n\tc: 2", "s.yaml:3: this line is indented with a tab"),
        ("a: {rate: 0,01}", "s.yaml:1: inside brackets, 0,01 could be one number or two"),
        ("a: [0,7, 0,8]", "s.yaml:1: inside brackets, 0,7 could be one number or two"),
        ("a: \x00", "s.yaml: not valid YAML"),
        ("a: " + "[" * 40 + "]" * 40, "nested more than 32 deep"),
    ],
)
def test_bad_yaml_is_refused_with_its_line(text, message):
    with pytest.raises(ScenarioError, match=message):
        parse(text)


def test_a_list_without_spaces_is_no_decimal_comma():
    assert parse("[10,20,30]") == [10, 20, 30]
    assert parse("[0,0.5, 1]") == [0, 0.5, 1]


def test_aliases_cannot_nest_past_the_limit():
    lines = ["a0: &a0 [1]"] + [f"a{n}: &a{n} [*a{n - 1}]" for n in range(1, 40)]
    with pytest.raises(ScenarioError, match="nested more than"):
        parse("\n".join(lines))


@given(st.text(alphabet="ab01 ,:-[]{}&*!|>'\"%@#?<\n\t", max_size=30))
def test_any_text_is_read_or_refused(text):
    try:
        document = parse_document(text, "s.yaml")
    except ScenarioError as error:
        assert str(error).startswith("s.yaml")
    else:
        assert document.place(("nowhere",)).startswith("s.yaml")
