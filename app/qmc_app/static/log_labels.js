// 0.05, or 2·10⁻⁸ where plain digits would be too long.
if (ticks.every((other) => other >= 0.001 && other <= 10000)) return String(Number(tick.toPrecision(6)))
const [mantissa, exponent] = tick.toExponential(5).split("e").map(Number)
const raised = [...String(exponent)].map((sign) => "⁰¹²³⁴⁵⁶⁷⁸⁹"[sign] ?? "⁻").join("")
return `${mantissa === 1 ? "" : `${mantissa}·`}10${raised}`
