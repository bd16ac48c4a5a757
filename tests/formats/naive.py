"""What another program makes of a file: it drops the comments and follows the format's definition."""

from fractions import Fraction


def rows(text, marker="#"):
    stripped = [line.split(marker)[0].split() for line in text.splitlines()]
    return [[int(word) for word in words] for words in stripped if words]


def net_point(matrices, digits, i):
    point = []
    for columns in matrices:
        word = 0
        for c, column in enumerate(columns):
            word ^= column * (i >> c & 1)
        point.append(Fraction(word, 2**digits))
    return point


def interlace(point, factor):
    woven = []
    for start in range(0, len(point), factor):
        total = Fraction(0)
        for r, x in enumerate(point[start : start + factor]):
            total += sum(Fraction(int(x * 2**l) % 2, 2 ** ((l - 1) * factor + r + 1)) for l in range(1, 65))  # noqa: E741
        woven.append(total)
    return woven


def polynomial_point(modulus, vector, i):
    """The first k digits of i(z) a(z) / modulus(z), by long division."""
    k, point = modulus.bit_length() - 1, []
    for a in vector:
        rest, quotient = 0, 0
        for c in range(k):
            rest ^= (a << c + k) * (i >> c & 1)
        while (shift := rest.bit_length() - k - 1) >= 0:
            rest, quotient = rest ^ modulus << shift, quotient | 1 << shift
        point.append(Fraction(quotient % 2**k, 2**k))
    return point


def joe_kuo_point(table, i):
    """Point i from rows of j, degree, inner coefficients and initial numbers."""
    matrices = [[1 << 61 - r for r in range(62)]]
    for _, e, inner, *m in table:
        while len(m) < 62:
            new = m[-e] ^ m[-e] << e
            for back in range(1, e):
                new ^= (inner >> e - 1 - back & 1) * m[-back] << back
            m.append(new)
        matrices.append([m[r] << 61 - r for r in range(62)])
    return net_point(matrices, 62, i)


def point(format, text, i):
    """Point i of a file in ``format``, as floats."""
    table = rows(text, "//" if format == "ssj" else "#")
    flat = [number for row in table for number in row]
    match format:
        case "lattice":
            exact = [Fraction(i * z % flat[1], flat[1]) for z in flat[2:]]
        case "plattice":
            exact = polynomial_point(flat[3], flat[4:], i)
        case "dnet":
            assert flat[:3] == [2, len(table) - 4, 2 ** len(table[4])]
            exact = net_point(table[4:], flat[3], i)
        case "soboljk":
            exact = joe_kuo_point(table, i)
        case "ssj":
            base, k, r, n, s = flat[:5]
            assert (base, n, len(flat)) == (2, 2**k, 5 + s * k)
            exact = net_point([[c >> 31 - r for c in flat[5 + j * k :][:k]] for j in range(s)], r, i)
        case "latnet-net":
            factor, header = (flat[1], 5) if "Interlacing" in text else (1, 3)
            exact = interlace(net_point(table[header:], flat[header - 1], i), factor)
    return [float(x) for x in exact]
