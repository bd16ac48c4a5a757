import param
import pytest
from hypothesis import given
from hypothesis import strategies as st

from qmc_app.link import Link


class Form(param.Parameterized):
    text = param.String("default")
    count = param.Integer(3, bounds=(1, 9))
    flag = param.Boolean()
    kind = param.Selector(objects={"First": "a", "Second": "b"})


NAMES = ["text", "count", "flag", "kind"]


def opened(query):
    link, form = Link(query), Form()
    link.bind(form, NAMES, "form.")
    return link, form


@given(st.text(), st.integers(1, 9), st.booleans(), st.sampled_from("ab"))
def test_a_link_restores_the_form(text, count, flag, kind):
    link, form = opened("")
    form.param.update(text=text, count=count, flag=flag, kind=kind)
    _, other = opened(link.query)
    assert [getattr(other, name) for name in NAMES] == [text, count, flag, kind]


@pytest.mark.parametrize("text", ["0.8", "1+j", "true", "null", "[1]", ""])
def test_text_stays_text(text):
    link, form = opened("")
    form.text = text
    assert opened(link.query)[1].text == text


def test_defaults_are_left_out_and_other_forms_are_kept():
    link, form = opened("other.x=1")
    form.count = 4
    assert link.query == "other.x=1&form.count=4"


@pytest.mark.parametrize("bad", ["count=ten", "count=10", "flag=maybe", "kind=z"])
def test_a_bad_value_is_reported_and_the_rest_is_used(bad):
    link, form = opened(f"form.{bad}&form.text=kept")
    assert f"form.{bad.split('=')[0]}" in link.problem
    assert (form.text, form.count, form.flag, form.kind) == ("kept", 3, False, "a")
