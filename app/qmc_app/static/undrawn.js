// Bokeh's views listen to their models before they are drawn. A change that arrives in between makes many of them
// throw, and the rest of that update is lost. Such a view can miss the change: drawing it reads the model anyway.
{
  const views = Bokeh.require("core/dom_view").DOMView.prototype
  if (!Object.hasOwn(views, "on_change")) {
    const listen = views.on_change
    views.on_change = function (properties, callback) {
      listen.call(this, properties, (...given) => {
        try {
          return callback.apply(this, given)
        } catch (error) {
          if (this.el.isConnected) throw error
        }
      })
    }
  }
}
