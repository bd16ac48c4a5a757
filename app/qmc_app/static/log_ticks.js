// At most `most` round ticks on a logarithmic axis. Over less than two decades, Bokeh's own overlap.
const [low, high] = [cb_data.start, cb_data.end].sort((a, b) => a - b)
if (!(low > 0 && high < Infinity)) return []
const [first, last] = [Math.floor(Math.log10(low)), Math.floor(Math.log10(high))]
const decades = Array.from({ length: last - first + 1 }, (_, i) => first + i)
const within = (ticks) => ticks.filter((tick) => tick >= low && tick <= high)
if (high / low < 4) {
  const rough = (high - low) / most
  const step = [1, 2, 5, 10].map((m) => m * 10 ** Math.floor(Math.log10(rough))).find((s) => s >= rough)
  return within(Array.from({ length: most + 1 }, (_, i) => step * (Math.ceil(low / step) + i)))
}
for (const mantissas of [[1, 2, 5], [1, 3]]) {
  const ticks = within(decades.flatMap((e) => mantissas.map((m) => m * 10 ** e)))
  if (ticks.length <= most) return ticks
}
const powers = within(decades.map((e) => 10 ** e))
const stride = powers.length <= most + 1 ? 1 : Math.ceil(powers.length / (most + 1))
return powers.filter((_, i) => (powers.length - 1 - i) % stride === 0)
