// Asks the server for a file piece by piece, so that neither side sends more than the other can take.
export function render({ model, el }) {
  const button = Object.assign(document.createElement("button"), { className: "plain" })
  const problem = Object.assign(document.createElement("div"), { className: "problem", role: "alert", hidden: true })
  let pieces = null
  const show = () => {
    const megabytes = (pieces ?? []).reduce((sum, piece) => sum + piece.size, 0) / 2 ** 20
    button.textContent = megabytes >= 1 ? `Cancel (${megabytes.toFixed(0)} MB so far)` : model.label
    button.disabled = model.disabled
    button.ariaBusy = pieces !== null
  }
  button.onclick = () => {
    if (pieces?.length === 0) return
    pieces = pieces ? null : []
    problem.hidden = true
    if (pieces) model.send_msg("first")
    show()
  }
  model.on("msg:custom", ({ piece, name, error }) => {
    if (pieces === null) return
    if (piece) {
      pieces.push(new Blob([Uint8Array.from(atob(piece), (letter) => letter.charCodeAt(0))]))
    }
    if (error) {
      Object.assign(problem, { textContent: error, hidden: false })
    } else if (name) {
      const href = URL.createObjectURL(new Blob(pieces, { type: "application/octet-stream" }))
      Object.assign(document.createElement("a"), { href, download: name }).click()
      setTimeout(() => URL.revokeObjectURL(href), 60_000)
    }
    if (error || name) pieces = null
    else model.send_msg("next")
    show()
  })
  model.on("label", show)
  model.on("disabled", show)
  show()
  el.append(button, problem)
}
