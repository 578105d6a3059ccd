"""Made-up inputs for the golden archives. The same seed gives the same bytes everywhere."""

import json
import random
import struct
import textwrap

LATIN = ("tnsrhldcmfpgwbvk", "eaoiu")
GREEK = ("τνσρκπμλδγθχφβξζ", "αοειυηω")


class Dice:
    """Built on `random()` alone, whose stream Python promises to keep."""

    def __init__(self, seed):
        self.uniform = random.Random(seed).random

    def chance(self, probability):
        return self.uniform() < probability

    def below(self, limit):
        return int(limit * self.uniform())

    def between(self, least, most):
        return least + self.below(most - least + 1)

    def pick(self, items):
        return items[self.below(len(items))]

    def favour(self, items):
        """Early items are much the likelier, as words are."""
        return items[int(len(items) * self.uniform() * self.uniform() * self.uniform())]

    def draw(self, items, count):
        return [self.pick(items) for _ in range(count)]


def noise(dice, length, alphabet=range(256)):
    return bytes(dice.draw(alphabet, length))


def fill(length, make_piece):
    data = bytearray()
    while len(data) < length:
        data += make_piece()
    return bytes(data[:length])


def with_echoes(dice, fresh, length):
    """Stretch `fresh` to `length` with copies of itself, which cost an archive little.

    Short copies with errors come first, then long exact ones. The last quarter of `fresh` ends
    the result, where a model's rates have cooled.
    """
    cut = 3 * len(fresh) // 4
    data, ending = bytearray(fresh[:cut]), fresh[cut:]
    for number in range(12):
        start = dice.below(len(data) - 200)
        copy = data[start : start + dice.between(20, 200)]
        for _ in range(number):
            copy[dice.below(len(copy))] = dice.pick(fresh)
        data += copy
    while len(data) < length - len(ending):
        start = dice.below(len(data) // 2)
        data += data[start : start + dice.between(300, length // 4)]
    return bytes(data[: length - len(ending)]) + ending


class Language:
    """Words of several classes, which sentences use in a few patterns."""

    def __init__(self, dice, letters=LATIN, words=120):
        self.dice, self.letters = dice, letters
        endings = [self.word(1) for _ in range(3)]
        self.classes = [[self.word(1) for _ in range(8)]]
        self.classes += [[self.word(2) + ending for _ in range(words)] for ending in endings]
        self.classes.append([self.word(3).capitalize() for _ in range(words // 4)])
        self.classes.append([str(dice.below(2000)) for _ in range(words // 8)])
        self.patterns = [dice.draw([0, 0, 0, 1, 1, 2, 2, 3, 4], 4) for _ in range(9)] + [[0, 5]]
        # Either side of the lengths at which a vocabulary treats words otherwise.
        self.oddities = [self.word(40)[:length] for length in (16, 17, 40, 63, 64)]
        self.oddities += ["naïve", "—", "x", "-" * 70]

    def word(self, syllables):
        return "".join(self.dice.favour(kind) for _ in range(syllables) for kind in self.letters)

    def phrase(self):
        dice = self.dice
        words = [dice.favour(self.classes[kind]) for kind in dice.favour(self.patterns)]
        if dice.chance(0.06):
            words.append(dice.pick(self.oddities) if dice.chance(0.5) else self.word(4))
        return " ".join(words)

    def sentence(self):
        forms = ["{} {}.", "{}, {}.", "{}; {}!", '{} "{}?"', "{} ({}).", "{} [{}]:"]
        text = self.dice.favour(forms).format(self.phrase(), self.phrase())
        return text[0].upper() + text[1:]

    def paragraph(self):
        text = " ".join(self.sentence() for _ in range(self.dice.between(1, 7)))
        if self.dice.chance(0.9):
            text = "\n".join(textwrap.wrap(text, 72))
        return f"{text}\n\n".encode()

    def element(self, depth=0):
        dice, margin = self.dice, "  " * depth
        tag, key = dice.favour(self.classes[1][:12]), dice.favour(self.classes[0])
        opening = f'{margin}<{tag} {key}="{dice.favour(self.classes[5])}">'
        if depth == 3 or dice.chance(0.4):
            return f"{opening}{{{self.phrase()}}}</{tag}>\r\n".encode()
        children = b"".join(self.element(depth + 1) for _ in range(dice.between(1, 4)))
        return f"{opening}\r\n".encode() + children + f"{margin}</{tag}>\r\n".encode()


def prose(dice, length, letters=LATIN):
    return fill(length, Language(dice, letters, words=40 + length // 200).paragraph)


def markup(dice, length):
    return fill(length, Language(dice, words=40 + length // 400).element)


def records(dice, length):
    """A table whose rows have 23 bytes."""
    names = [noise(dice, 6, b"ABCDEFGH") for _ in range(9)]
    rows, level = bytearray(), 5000
    for number in range(length // 23 + 1):
        level += dice.between(-40, 40)
        rows += struct.pack("<Ii6sdB", number, level, dice.favour(names), level / 8, number % 3)
    return bytes(rows[:length])


def ledger(dice, length):
    """Columns that follow from the row above, a key or each other, and names that recur."""
    time, totals, tickets = 1_700_000_000, [0] * 40, [0]

    def row():
        nonlocal time
        key, amount, time = dice.below(40), dice.below(3000), time + dice.below(90)
        totals[key] += amount
        tickets.append(dice.below(1 << 40))
        earlier = tickets[-dice.between(1, min(6, len(tickets)))]
        customer = bytes(b"bcdfghjk"[int(digit)] for digit in f"{dice.favour(range(4000)):o}")
        price = b"NA" if dice.chance(0.1) else b"%d.%02d" % divmod(dice.below(10**6), 100)
        cells = time, key, amount, totals[key], time + amount, tickets[-1], earlier, customer, price
        return b"%d,%d,%d,%d,%d,%d,%d,%b,%b,EUR\n" % cells

    return fill(length, row)


def orders(dice, length):
    """A product, a weighted mean, a fare that two columns settle, and a link with the name."""
    fares = [dice.below(1 << 20) for _ in range(400)]

    def row():
        price, count, start, end = (dice.below(most) for most in (9000, 500, 20, 20))
        name, mean = noise(dice, 9, b"ghjklmnp"), (3 * price + 7 * count) // 10
        cells = price, count, price * count, mean, start, end, fares[20 * start + end], name, name
        return b"%d,%d,%d,%d,%d,%d,%d,%b,/to/%b/x\n" % cells

    return fill(length, row)


def genotypes(dice, length):
    """A VCF whose samples each follow one of a few founders, and now and then change to another."""
    founders, position = [dice.below(6) for _ in range(100)], 0

    def line():
        nonlocal position
        position += dice.between(1, 99)
        founders[dice.below(len(founders))] = dice.below(6)
        calls = dice.draw([b"0|0", b"0|0", b"0|1", b"1|0", b"1|1"], 6)
        samples = b"\t".join(calls[founder] for founder in founders)
        return b"1\t%d\t.\tA\tC\t.\t.\t.\tGT\t%b\n" % (position, samples)

    return fill(length, line)


def short_reads(dice, length):
    source = genome(dice, 3000)

    def read():
        bases = source[(start := dice.below(2900)) : start + dice.between(60, 80)]
        qualities = bytes(dice.favour(b"JIHGFDB@#"[place // 20 :]) for place in range(len(bases)))
        bases = reverse_complement(bases) if dice.chance(0.5) else bases
        return b"@run:%d:%d\n%b\n+\n%b\n" % (dice.below(8), dice.below(9000), bases, qualities)

    return fill(length, read)


def long_reads(dice, length):
    """Reads whose qualities follow the bases at hand. Each has errors, an N and a hairpin."""
    source = genome(dice, 3000)

    def read():
        bases = bytearray(source[(start := dice.below(2000)) : start + dice.between(400, 900)])
        for _ in range(len(bases) // 20):
            bases[dice.below(len(bases))] = dice.pick(b"ACGT")
        bases += noise(dice, dice.below(2), b"ACGT") + reverse_complement(bases[-30:])
        qualities = bytes(40 + base % 8 * 3 + dice.favour(range(4)) for base in bases)
        bases[dice.below(len(bases))] = ord("N")
        return b"@%d\n%b\n+\n%b\n" % (start, bases, qualities)

    return fill(length, read)


def jobs(dice, length):
    """JSON lines of several kinds, with hashes, arrays, and identifiers that soon return."""
    running = [0]

    def line():
        if dice.chance(0.35):
            running.append(dice.below(1 << 40))
            digest = noise(dice, 21, b"0123456789abcdef") if dice.chance(0.97) else b"none"
            return b'{"event":"start","job":%d,"input":"sha:%b"}\n' % (running[-1], digest)
        job = dice.pick(running[-8:])
        if dice.chance(0.3):
            return b'{"event":"end","ended":%d,"ok":%b}\n' % (job, dice.favour([b"true", b"null"]))
        loads = b",".join(b"%d" % (10 * core + dice.below(3)) for core in range(1 + job % 4))
        return b'{"event":"poll","polled":%d,"loads":[%b]}\n' % (job, loads)

    return fill(length, line)


def readings(dice, length):
    """A table with decimal commas, whose numbers have quotes just when they have a fraction."""
    level = 0

    def row():
        nonlocal level
        level += 25 * dice.between(-9, 9)
        number = f"{level / 100:g}".replace(".", ",").encode()
        station = dice.favour([b"harbour mouth", b"north ridge", b"old airfield"])
        return b"%b,%b\n" % (station, b'"%b"' % number if b"," in number else number)

    return fill(length, row)


def requests(dice, length):
    """A log with a clock, addresses, and a meter that follows another."""
    minutes, first, second = 0, 0, 10**6

    def line():
        nonlocal minutes, first, second
        step = dice.below(9000)
        minutes, first = (minutes + dice.between(1, 30)) % 1440, first + step
        second += step + dice.below(3)
        cells = *divmod(minutes, 60), *divmod(first % 60_000, 256), first, second
        return b"%02d%02d,10.0.%d.%d,%d,%d\n" % cells

    return fill(length, line)


def sessions(dice, length):
    """A user mostly keeps a session, and else opens one or joins another's."""
    latest = [0] * 30

    def line():
        if not latest[user := dice.below(30)] or dice.chance(0.3):
            latest[user] = dice.below(1 << 40) if dice.chance(0.7) else dice.pick(latest)
        return b"%d,%d,%d\n" % (user, latest[user], dice.below(9))

    return fill(length, line)


def windows(dice, length):
    """Each row is the last one, moved on by a number or by a word for a missing one."""
    series = dice.draw(range(9999), 30)

    def row():
        series.append("NA" if dice.chance(0.05) else dice.below(9999))
        return ",".join(map(str, series[-30:])).encode() + b"\n"

    return fill(length, row)


def floats(dice, length):
    """Floats as various programs print them, and ids from 2^63."""

    def single(number):
        return struct.unpack("f", struct.pack("f", number))[0]

    def row():
        a, b, c, d = (dice.uniform() - 0.3 for _ in range(4))
        cents, serial = dice.below(10**5), 2**64 - 1 - dice.below(999)
        cells = a, single(b), f"{single(c):.9g}", f"{d * 1e-9:.4E}", cents * 0.01, serial
        cells += (single(dice.below(10**5) / 24400),)
        return ",".join(map(str, cells)).encode() + b"\n"

    return fill(length, row)


def every_type(dice, length):
    """A table with a header, and a column of each kind that Arrow infers. `n` counts the rows."""
    rows = ["n,none,flag,day,clock,at,exact,zoned,both,ratio,town\n"]
    while len(rows) < length // 99:
        n = len(rows)
        day, clock = f"2021-{1 + n // 99:02}-11", f"{n // 60:02}:{n % 60:02}:00"
        at, flag = f"{day} {clock}", dice.favour(["true", "false", "NA"])
        town = dice.favour(["Oslo", '"Lima, Peru"', "Kobe", ""])
        times = f"{day},{clock},{at},{at}.25,{at}Z,{at}.5+01:00"
        rows.append(f"{n},,{flag},{times},{dice.between(-9, 9) / 4},{town}\n")
    return "".join(rows).encode()


def nested_json(dice, length):
    """JSON lines with structs, lists, nulls and absent keys. `n` counts the rows."""
    rows = []
    while len(rows) < length // 99:
        user = {"name": dice.favour(["ann", "bo", "cé", None]), "admin": dice.chance(0.1)}
        row = {"n": len(rows) + 1, "at": "2021-03-11 08:00:00", "user": user}
        row |= {"loads": dice.draw([0.5, 1.25], dice.below(3))}
        rows.append(json.dumps(row | ({"note": "late"} if dice.chance(0.1) else {})) + "\n")
    return "".join(rows).encode()


def tagged_values(dice, length):
    """Binary data without records: fields of several kinds and lengths."""
    language = Language(dice, words=30)

    def field():
        kind = dice.favour(range(1, 6))
        if kind == 1:
            return struct.pack("<BH", kind, dice.favour(range(3000)))
        if kind == 2:
            return b"\2%b\0" % dice.favour(language.classes[1]).encode()
        size = dice.between(1, 9)
        return bytes([kind, size]) + (bytes(size) if kind == 3 else noise(dice, size))

    return fill(length, field)


def machine_code(dice, length):
    """Looks like x86: idioms, and calls both ways to a few functions, or to far away."""
    idioms = [noise(dice, dice.between(1, 5)) + bytes([dice.below(9)]) for _ in range(60)]
    functions = [dice.below(length) for _ in range(20)] + [(1 << 24) + 2, 1 << 30]
    code = bytearray()
    while len(code) < length:
        if dice.chance(0.15):
            code += struct.pack("<Bi", 0xE8, dice.favour(functions) - len(code) - 5)
        else:
            code += dice.favour(idioms)
    return bytes(code[: length - 2]) + b"\xe8\0"


def few_values(dice, length):
    """Binary data in which few bytes are common, as in an image with a small palette."""
    return fill(length, lambda: bytes([dice.favour(range(24))]) * dice.between(1, 6))


def reverse_complement(bases):
    return bases[::-1].translate(bytes.maketrans(b"ACGT", b"TGCA"))


def genome(dice, length):
    """Genes on both strands, spacers, tandem repeats, and mutated copies of what came before."""
    codons = [noise(dice, 3, b"ACGGCT") for _ in range(64)]
    codons = [codon for codon in codons if codon not in (b"TAA", b"TAG", b"TGA")]
    bases = bytearray(noise(dice, 600, b"ACGT"))

    def gene():
        return b"ATG%bTAA" % b"".join(dice.favour(codons) for _ in range(dice.between(60, 300)))

    def spacer():
        return noise(dice, dice.between(50, 300), b"AATTCG")

    def tandem():
        return noise(dice, dice.between(1, 5), b"ACGT") * dice.between(5, 300)

    def copy():
        start = dice.below(len(bases) - 500)
        piece = bases[start : start + dice.between(200, 3000)]
        for _ in range(len(piece) // dice.pick([8, 30, 100, 1000])):
            at = dice.below(len(piece))
            lost, gained = (1, 1) if dice.chance(0.9) else dice.draw(range(9), 2)
            piece[at : at + lost] = noise(dice, gained, b"ACGT")
        return piece

    while len(bases) < length:
        piece = dice.pick([gene, gene, spacer, spacer, tandem, copy])()
        bases += reverse_complement(piece) if dice.chance(0.4) else piece
    return bytes(bases[:length])


def fasta(dice, length):
    """Every spelling of residues and every layout of lines that the DNA model knows."""
    language, bases, text = Language(dice, words=10), genome(dice, length), bytearray()
    size = length // 12
    for number in range(12):
        residues = bytearray(bases[number * size :][: size - dice.below(50)])
        for _ in range(6):
            start = dice.below(len(residues))
            span = slice(start, start + dice.between(1, 400))
            residues[span] = residues[span].lower()
        for other in b"N" * dice.between(1, 700), b"n" * 9, b"R", b"y", b"--", b"*":
            at = dice.below(len(residues))
            residues[at:at] = other
        if number % 5 == 4:
            residues = residues.replace(b"T", b"U").replace(b"t", b"u")
        lines = [f">{language.word(2)}.{number} {language.phrase()}".encode()]
        if number == 3:
            lines += [b";a comment", b"stray text, which is not a header"]
        while residues:
            width = {6: dice.between(40, 90), 7: len(residues)}.get(number, 60)
            lines.append(residues[:width])
            del residues[:width]
        ending = {2: b"\r\n", 8: b"\r"}.get(number, b"\n")
        text += ending.join(lines) + ending * (2 if number % 4 == 1 else 1)
    return bytes(text.rstrip())
