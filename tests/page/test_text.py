from qmc_app.widgets import Text


def test_empty_text_is_hidden_by_a_class_and_never_by_visible():
    text, changes = Text(css_classes=["own"]), []
    text.pane.param.watch(changes.append, "visible")
    assert text.pane.css_classes == ["own", "empty"]
    text.show("a < b")
    assert text.pane.css_classes == ["own"] and "a &lt; b" in text.pane.object
    text.show("")
    assert text.pane.css_classes == ["own", "empty"] and not changes
