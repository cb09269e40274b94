package pronom

import (
	"errors"
	"fmt"
	"strconv"
	"strings"
)

// maxPatternLength keeps a pattern far shorter than the window through which files are read.
const maxPatternLength = 16 << 10

// An expression is DROID's pattern syntax, parsed: chains, and the gaps before and after them.
type expression struct {
	before, after span
	chains        []*chain
}

// parser reads bytes ("4D 5A", 'text'), sets ([30:39], [!00], [&01], [22 27]), alternatives
// ((a|b)) and gaps (??, {n}, {n-m}, {n-*}, *). It keeps its first error and then has no more input.
type parser struct {
	rest string
	err  error
}

func parseExpression(text string) (expression, error) {
	p := parser{rest: text}
	e := expression{before: p.gap()}
	for p.more() {
		next := step{choices: p.choices()}
		if len(e.chains) == 0 || e.after.max == unbounded {
			e.chains = append(e.chains, &chain{skip: e.after.min})
		} else {
			next.gap = e.after
		}
		last := e.chains[len(e.chains)-1]
		last.steps = append(last.steps, next)
		e.after = p.gap()
	}
	if p.err == nil && len(e.chains) == 0 {
		p.err = errors.New("it has no bytes")
	}
	if p.err != nil {
		return e, fmt.Errorf("pattern %.80q: %w", text, p.err)
	}
	return e, nil
}

// sequence ties the expression to the start of the data, to its end, or to neither.
func (e expression) sequence(ref reference) *sequence {
	s := &sequence{start: e.before, end: e.after, chains: e.chains}
	if ref != fromStart {
		s.start.max = unbounded
	}
	if ref != fromEnd {
		s.end.max = unbounded
	}
	return s
}

type reference int

const (
	anywhere reference = iota
	fromStart
	fromEnd
)

func (p *parser) fail(want string) {
	if p.err == nil {
		p.err = fmt.Errorf("expected %s at %.20q", want, p.rest)
	}
	p.rest = ""
}

func (p *parser) more() bool {
	for p.rest != "" && isSpace(p.rest[0]) {
		p.rest = p.rest[1:]
	}
	return p.rest != ""
}

func (p *parser) take(token string) (found bool) {
	p.more()
	p.rest, found = strings.CutPrefix(p.rest, token)
	return found
}

func (p *parser) gap() (total span) {
	for {
		var width span
		switch {
		case p.take("??"):
			width = span{1, 1}
		case p.take("*"):
			width = span{0, unbounded}
		case p.take("{"):
			width = p.width()
		default:
			return total
		}
		total = total.plus(width)
	}
}

func (s span) plus(t span) span {
	return span{min(s.min+t.min, unbounded), min(s.max+t.max, unbounded)}
}

func (p *parser) width() span {
	body, rest, closed := strings.Cut(p.rest, "}")
	low, high, ranged := strings.Cut(body, "-")
	if !ranged {
		high = low
	}
	from, okFrom := parseOffset(low)
	to, okTo := parseOffset(high)
	if strings.TrimSpace(high) == "*" {
		to = unbounded
		okTo = true
	}
	if !closed || !okFrom || !okTo || to < from {
		p.fail("a gap such as {4}, {0-8} or {4-*}")
		return span{}
	}
	p.rest = rest
	return span{from, to}
}

func parseOffset(text string) (int64, bool) {
	n, err := strconv.ParseInt(strings.TrimSpace(text), 10, 64)
	return n, err == nil && n >= 0 && n <= maxOffset
}

func (p *parser) choices() []*pattern {
	if !p.take("(") {
		return []*pattern{p.pattern()}
	}
	choices := []*pattern{p.pattern()}
	for p.take("|") {
		choices = append(choices, p.pattern())
	}
	if !p.take(")") {
		p.fail("| or )")
	}
	return choices
}

func (p *parser) pattern() *pattern {
	result := &pattern{}
	for p.more() && len(result.value) <= maxPatternLength {
		if p.take("[") {
			result.addTest(p.bracket())
		} else if literal := p.literal(); literal != "" {
			result.value = append(result.value, literal...)
		} else {
			break
		}
	}
	if len(result.value) == 0 || len(result.value) > maxPatternLength {
		p.fail(fmt.Sprintf("1 to %d bytes", maxPatternLength))
	}
	return result
}

// literal reads quoted Latin-1 text or a run of hex digits without spaces, if one comes next.
func (p *parser) literal() string {
	var value []byte
	if p.take("'") {
		text, rest, closed := strings.Cut(p.rest, "'")
		if !closed || strings.ContainsFunc(text, func(r rune) bool { return r > 0xFF }) {
			p.fail("Latin-1 text and a closing quote")
			return ""
		}
		for _, r := range text {
			value = append(value, byte(r))
		}
		p.rest = rest
		return string(value)
	}
	for len(p.rest) >= 2 && hexDigit(p.rest[0]) >= 0 && hexDigit(p.rest[1]) >= 0 {
		value = append(value, byte(hexDigit(p.rest[0])<<4|hexDigit(p.rest[1])))
		p.rest = p.rest[2:]
	}
	return string(value)
}

func hexDigit(c byte) int {
	switch lower := c | 0x20; {
	case c >= '0' && c <= '9':
		return int(c - '0')
	case lower >= 'a' && lower <= 'f':
		return int(lower-'a') + 10
	}
	return -1
}

// bracket reads what follows "[". Hex without spaces is one value of several bytes;
// everything else adds to a set of single bytes.
func (p *parser) bracket() byteTest {
	test := byteTest{negated: p.take("!")}
	for first := true; p.err == nil; first = false {
		masked := p.take("&")
		quoted := p.more() && p.rest[0] == '\''
		low := p.literal()
		high := low
		ranged := !masked && (p.take(":") || p.take("-"))
		if ranged {
			high = p.literal()
		}
		if low > high {
			low, high = high, low
		}
		closed := p.take("]")
		switch {
		case len(low) == 1 && len(high) == 1:
			test.set.addAll(low[0], high[0], masked)
		case quoted && !ranged && !masked && low != "":
			for _, b := range []byte(low) {
				test.set.add(b)
			}
		case first && closed && !masked && low != "" && len(low) == len(high):
			test.low = low
			test.high = high
		default:
			p.fail("a byte, a range or a mask in brackets")
		}
		if closed {
			break
		}
	}
	return test
}

// addAll adds the bytes low..high or, if masked, those that have all the bits of low.
func (s *byteSet) addAll(low, high byte, masked bool) {
	for i := range 256 {
		if b := byte(i); (masked && b&low == low) || (b >= low && b <= high) {
			s.add(b)
		}
	}
}
