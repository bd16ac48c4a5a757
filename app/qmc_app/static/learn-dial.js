// One choice among model.options: a slider, or a row of radio buttons.
const make = (tag, properties, ...children) => {
  const element = Object.assign(document.createElement(tag), properties)
  element.append(...children)
  return element
}

function slider(model) {
  const input = make("input", { type: "range", max: model.options.length - 1, ariaLabel: model.label })
  const shown = make("b", {})
  input.oninput = () => { model.index = input.valueAsNumber }
  const mark = () => {
    input.value = model.index
    input.ariaValueText = shown.textContent = model.options[model.index]
  }
  return [make("div", {}, make("div", { className: "caption" }, `${model.label} `, shown), input), mark]
}

function radios(model) {
  const inputs = model.options.map((_, index) =>
    make("input", { type: "radio", name: "choice", onchange: () => { model.index = index } }))
  const labels = inputs.map((input, index) => make("label", {}, input, model.options[index]))
  const group = make("div", { className: "radios", role: "radiogroup", ariaLabel: model.label }, ...labels)
  const mark = () => { inputs[model.index].checked = true }
  return [make("div", {}, make("div", { className: "caption" }, model.label), group), mark]
}

export function render({ model }) {
  const [element, mark] = (model.slides ? slider : radios)(model)
  model.on("index", mark)
  mark()
  return element
}
