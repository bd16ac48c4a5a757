// In a notebook, Panel sends the events that have waited as one message. The kernel runs its clicks before its edits,
// so Search would miss what was just typed, and drops it whole if it names a plot that has since been replaced.
// Each model's events therefore go in a message of their own, in order.
{
  const managers = Bokeh.Panel.CommManager.prototype
  const alike = (one, other) => one.model === other.model && one.msg_data?.origin === other.msg_data?.origin
  if (!managers.send_together) {
    managers.send_together = managers.process_events
    managers.process_events = function () {
      const waiting = this._event_buffer
      do {
        const other = waiting.findIndex((event) => !alike(event, waiting[0]))
        this._event_buffer = waiting.splice(0, other < 0 ? waiting.length : other)
        this.send_together()
      } while (waiting.length)
    }
  }
}
