"""The unary code, and the codes that write an integer in binary after stating its width."""

from ctxtree.codes._code import Code


class Unary(Code):
    """n - 1 ones, then a zero. The best code for the geometric distribution with p = 1/2."""

    name = "unary"

    def _length(self, n: int) -> int:
        return n

    def _write(self, n: int) -> str:
        return "1" * (n - 1) + "0"

    def _read(self, bits: str, start: int) -> tuple[int, int]:
        end = self._find("0", bits, start) + 1
        return end - start, end


class EliasGamma(Code):
    """n in binary, after a zero for each digit but the first."""

    name = "elias_gamma"

    def _length(self, n: int) -> int:
        return 2 * n.bit_length() - 1

    def _write(self, n: int) -> str:
        return "0" * (n.bit_length() - 1) + f"{n:b}"

    def _read(self, bits: str, start: int) -> tuple[int, int]:
        return _read_gamma(self, bits, start)


def _read_gamma(code: Code, bits: str, start: int) -> tuple[int, int]:
    first = code._find("1", bits, start)
    end = code._reach(bits, start, 2 * first - start + 1)
    return int(bits[first:end], 2), end


class EliasDelta(Code):
    """The width of n in the gamma code, then n in binary without its leading 1."""

    name = "elias_delta"

    def _length(self, n: int) -> int:
        width = n.bit_length()
        return 2 * width.bit_length() + width - 2

    def _write(self, n: int) -> str:
        width = n.bit_length()
        return "0" * (width.bit_length() - 1) + f"{width:b}" + f"{n:b}"[1:]

    def _read(self, bits: str, start: int) -> tuple[int, int]:
        width, at = _read_gamma(self, bits, start)
        end = self._reach(bits, start, at + width - 1)
        return int("1" + bits[at:end], 2), end


def _shrinking_chain(n: int) -> list[int]:
    """Return n preceded by its width less one, that by its own, and so on down to 1."""
    chain = [n]
    while chain[-1] > 1:
        chain.append(chain[-1].bit_length() - 1)
    return chain[::-1]


class EliasOmega(Code):
    """n in binary, before it its width less one, and so on down to two digits; then a zero."""

    name = "elias_omega"

    def _length(self, n: int) -> int:
        return sum(map(int.bit_length, _shrinking_chain(n)))

    def _write(self, n: int) -> str:
        return "".join(f"{each:b}" for each in _shrinking_chain(n)[1:]) + "0"

    def _read(self, bits: str, start: int) -> tuple[int, int]:
        n, at = 1, start
        while bits.startswith("1", at):
            end = self._reach(bits, start, at + n + 1)
            n, at = int(bits[at:end], 2), end
        return n, self._reach(bits, start, at + 1)


class _Chained(Code):
    """n in binary after a chain of lengths, which a 0 in place of their leading 1 marks."""

    @staticmethod
    def _chain(n: int) -> list[int]:
        raise NotImplementedError

    def _length(self, n: int) -> int:
        return sum(map(int.bit_length, self._chain(n)))

    def _write(self, n: int) -> str:
        return "".join("0" + f"{length:b}"[1:] for length in self._chain(n)[:-1]) + f"{n:b}"

    def _follow(self, bits: str, start: int, at: int, width: int, less: int) -> tuple[int, int]:
        """Read on from a component of `width` at `at`; a length states a width minus `less`."""
        while True:
            end = self._reach(bits, start, at + width)
            value = int("1" + bits[at + 1 : end], 2)
            if bits[at] == "1":
                return value, end
            at, width = end, value + less


class LogStar(_Chained):
    """n in binary, before it its length, before that the length's length, down to 2."""

    name = "log_star"

    @staticmethod
    def _chain(n: int) -> list[int]:
        if n == 1:
            return [1]
        chain = [n, n.bit_length()]
        while chain[-1] > 2:
            chain.append(chain[-1].bit_length())
        return chain[::-1]

    def _read(self, bits: str, start: int) -> tuple[int, int]:
        if bits.startswith("1", start):
            return 1, start + 1
        # The first length is always 2, and the second never is.
        for unused in ("01", "0000"):
            if bits.startswith(unused, start):
                raise ValueError(
                    f"position {start} starts with {unused}, which log_star leaves unused"
                )
        return self._follow(bits, start, start + 2, width=2, less=0)


class LogStarCompact(_Chained):
    """log* with each length less one, down to 1, which leaves no string unused."""

    name = "log_star_compact"
    _chain = staticmethod(_shrinking_chain)

    def _read(self, bits: str, start: int) -> tuple[int, int]:
        return self._follow(bits, start, start, width=1, less=1)
