export function render({ model }) {
  const box = Object.assign(document.createElement("input"), {
    type: "checkbox", onchange: () => { model.value = box.checked },
  })
  const [label, text] = [document.createElement("label"), document.createElement("span")]
  const show = () => {
    Object.assign(box, { checked: model.value, disabled: model.disabled })
    text.textContent = model.label
  }
  for (const name of ["value", "disabled", "label"]) model.on(name, show)
  show()
  label.append(box, text)
  return label
}
