// The size is checked here: a message over the websocket's limit would drop the connection without a word.
export function render({ model, el }) {
  const input = Object.assign(document.createElement("input"), { type: "file", hidden: true, ariaLabel: model.label })
  const button = Object.assign(document.createElement("button"), {
    className: "plain", textContent: model.label, onclick: () => input.click(),
  })
  const problem = Object.assign(document.createElement("div"), { className: "problem", role: "alert" })
  const show = () => Object.assign(problem, { textContent: model.problem, hidden: !model.problem })
  input.onchange = () => {
    const [file] = input.files
    if (!file) return
    const reader = new FileReader()
    reader.onload = () => model.send_msg({ name: file.name, size: file.size, data: reader.result.split(",")[1] ?? "" })
    reader.onloadend = () => { input.value = "" }
    reader.readAsDataURL(new Blob(file.size > model.limit ? [] : [file]))
  }
  model.on("problem", show)
  show()
  el.append(input, button, problem)
}
