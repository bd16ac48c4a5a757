// Keeps the form in the address bar and the finished runs in this tab's own storage.
const KEY = "qmc-workbench-runs"
const LONGEST_QUERY = 4000 // a longer one goes after "#", which is not sent in requests and has no such limit

export function render({ model, view }) {
  const showLink = () => {
    const mark = !model.query ? "" : model.query.length > LONGEST_QUERY ? "#" : "?"
    history.replaceState(null, "", location.pathname + mark + model.query)
  }
  const store = () => {
    try {
      sessionStorage.setItem(KEY, model.runs)
    } catch {
      model.send_msg({ full: true })
    }
  }
  let runs = ""
  try {
    runs = sessionStorage.getItem(KEY) ?? ""
  } catch {} // storage is turned off, which store() reports
  model.on("query", showLink)
  model.on("runs", store)
  addEventListener("hashchange", () => location.reload())
  view.model.document.on_event("connection_lost", () => {
    setTimeout(() => { document.getElementById("lost").hidden = false }, 300) // not while leaving the page
  })
  model.send_msg({ fragment: location.hash.slice(1), runs })
  document.body.dataset.ready = true
}
