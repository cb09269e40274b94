package pdf

import (
	"io"
	"math"
)

// lexer splits objects, a page's content or a CMap into tokens, without allocating for each.
type lexer struct {
	in       input
	operands []operand // arrays are flattened, between their brackets
	bytes    []byte
}

type operand struct {
	kind   byte // one of the constants, or a bracket: '[', ']', and '<' and '>' for those of a dictionary
	number float64
	bytes  []byte
}

const (
	tokenEnd     = 0
	tokenNumber  = '0'
	tokenString  = '('
	tokenName    = '/'
	tokenKeyword = 'k'
)

// maxOperands keeps junk without operators from filling the memory.
const maxOperands = 1 << 17

func (l *lexer) reset(r io.Reader) { l.in.reset(r) }

func isSpace(c byte) bool { return c <= ' ' }

func isDigit(c byte) bool { return c-'0' <= 9 }

func endsWord(c byte) bool {
	switch c {
	case '(', ')', '<', '>', '[', ']', '{', '}', '/', '%':
		return true
	}
	return isSpace(c)
}

// next returns the next operator, or nil at the end. It and l.operands are valid until the next call.
func (l *lexer) next() []byte {
	l.operands = l.operands[:0]
	l.bytes = l.bytes[:0]
	for {
		token := l.token()
		if token.kind == tokenKeyword || token.kind == tokenEnd {
			return token.bytes
		}
		l.operands = append(l.operands, token)
		if len(l.operands) == maxOperands {
			l.operands = l.operands[:0]
			l.bytes = l.bytes[:0]
		}
	}
}

// token reads one token, and appends its bytes to l.bytes.
func (l *lexer) token() operand {
	start := len(l.bytes)
	for c, ok := l.in.next(); ok; c, ok = l.in.next() {
		switch {
		case isSpace(c):
		case isDigit(c) || c == '-' || c == '.' || c == '+':
			return operand{kind: tokenNumber, number: l.readNumber(c)}
		case c == '[', c == ']', (c == '<' || c == '>') && l.in.take(c):
			return operand{kind: c}
		case c == '(':
			l.readString()
			return operand{kind: tokenString, bytes: l.bytes[start:]}
		case c == '<':
			l.readHexString()
			return operand{kind: tokenString, bytes: l.bytes[start:]}
		case c == '/':
			l.readWord()
			return operand{kind: tokenName, bytes: l.bytes[start:]}
		case c == '%':
			for ok && c != '\n' && c != '\r' {
				c, ok = l.in.next()
			}
		case !endsWord(c):
			l.bytes = append(l.bytes, c)
			l.readWord()
			return operand{kind: tokenKeyword, bytes: l.bytes[start:]}
		}
	}
	return operand{}
}

func (l *lexer) readNumber(first byte) float64 {
	var digits float64
	scale := 1.0
	fraction := first == '.'
	if isDigit(first) {
		digits = float64(first - '0')
	}
	for ; l.in.need(1); l.in.data = l.in.data[1:] {
		c := l.in.data[0]
		if c == '.' {
			fraction = true
			continue
		}
		if !isDigit(c) {
			break
		}
		digits = digits*10 + float64(c-'0')
		if fraction {
			scale *= 10
		}
	}
	if first == '-' {
		digits = math.Copysign(digits, -1)
	}
	return digits / scale
}

func (l *lexer) readWord() {
	for l.in.need(1) && !endsWord(l.in.data[0]) {
		c, _ := l.in.next()
		if c == '#' && l.in.need(2) && hexValue(l.in.data[0]) >= 0 && hexValue(l.in.data[1]) >= 0 {
			c = byte(hexValue(l.in.data[0])<<4 | hexValue(l.in.data[1]))
			l.in.data = l.in.data[2:]
		}
		l.bytes = append(l.bytes, c)
	}
}

func (l *lexer) readString() {
	depth := 1
	for c, ok := l.in.next(); ok; c, ok = l.in.next() {
		switch c {
		case '\\':
			l.readEscape()
			continue
		case '(':
			depth++
		case ')':
			depth--
			if depth == 0 {
				return
			}
		}
		l.bytes = append(l.bytes, c)
	}
}

func (l *lexer) readEscape() {
	c, _ := l.in.next()
	switch c {
	case '\r':
		l.in.take('\n')
		return
	case '\n':
		return
	case 'n':
		c = '\n'
	case 'r':
		c = '\r'
	case 't':
		c = '\t'
	case 'b':
		c = '\b'
	case 'f':
		c = '\f'
	case '0', '1', '2', '3', '4', '5', '6', '7':
		c -= '0'
		for digits := 1; digits < 3 && l.in.need(1) && l.in.data[0]-'0' < 8; digits++ {
			digit, _ := l.in.next()
			c = c<<3 | (digit - '0')
		}
	}
	l.bytes = append(l.bytes, c)
}

func (l *lexer) readHexString() {
	high := true
	for c, ok := l.in.next(); ok && c != '>'; c, ok = l.in.next() {
		value := hexValue(c)
		if value < 0 {
			continue
		}
		if high {
			l.bytes = append(l.bytes, byte(value<<4))
		} else {
			l.bytes[len(l.bytes)-1] |= byte(value)
		}
		high = !high
	}
}

func hexValue(c byte) int {
	switch {
	case isDigit(c):
		return int(c - '0')
	case 'a' <= c && c <= 'f':
		return int(c-'a') + 10
	case 'A' <= c && c <= 'F':
		return int(c-'A') + 10
	}
	return -1
}

// skipImage skips an inline image's data, which ends at an "EI" with text after it.
func (l *lexer) skipImage() {
	const lookahead = 12
	isBlank := func(c byte) bool { return c == ' ' || c >= '\t' && c <= '\r' }
	for l.in.skipPast('E') {
		l.in.need(lookahead)
		after := l.in.data[:min(len(l.in.data), lookahead)]
		ends := len(after) > 0 && after[0] == 'I' && (len(after) == 1 || isBlank(after[1]))
		for _, c := range after {
			ends = ends && (isBlank(c) || ' ' <= c && c <= '~')
		}
		if ends {
			l.in.data = l.in.data[1:]
			return
		}
	}
}

// number returns the operand that is this many places from the last, or 0.
func (l *lexer) number(fromLast int) float64 { return l.operand(fromLast).number }

func (l *lexer) operand(fromLast int) operand {
	if fromLast >= len(l.operands) {
		return operand{}
	}
	return l.operands[len(l.operands)-1-fromLast]
}
