package text

import (
	"context"
	"io"
	"math"
)

// lexer splits a page's content or a CMap into operators and their operands. The library's own
// fails on inline images, and allocates for each of a drawing's numbers.
type lexer struct {
	in       window
	operands []operand // arrays are flattened, between their brackets
	bytes    []byte
}

type operand struct {
	kind   byte // '0' for a number, '(' for a string, '/' for a name, '[' or ']'
	number float64
	bytes  []byte
}

// maxOperands keeps junk without operators from filling the memory.
const maxOperands = 1 << 17

func (l *lexer) reset(r io.Reader) { l.in.reset(context.Background(), r) }

func isPDFSpace(c byte) bool { return c <= ' ' }

func endsPDFWord(c byte) bool {
	switch c {
	case '(', ')', '<', '>', '[', ']', '{', '}', '/', '%':
		return true
	}
	return isPDFSpace(c)
}

// next returns the next operator, or nil at the end. It and l.operands are valid until the next call.
func (l *lexer) next() []byte {
	l.operands = l.operands[:0]
	l.bytes = l.bytes[:0]
	for c, ok := l.in.next(); ok; c, ok = l.in.next() {
		if isPDFSpace(c) {
			continue
		}
		if len(l.operands) == maxOperands {
			l.operands = l.operands[:0]
			l.bytes = l.bytes[:0]
		}
		start := len(l.bytes)
		switch {
		case isDigit(c) || c == '-' || c == '.' || c == '+':
			l.operands = append(l.operands, operand{kind: '0', number: l.readNumber(c)})
		case c == '(':
			l.readString()
			l.operands = append(l.operands, operand{kind: '(', bytes: l.bytes[start:]})
		case c == '<' && !l.in.take("<"):
			l.readHexString()
			l.operands = append(l.operands, operand{kind: '(', bytes: l.bytes[start:]})
		case c == '/':
			l.readWord()
			l.operands = append(l.operands, operand{kind: '/', bytes: l.bytes[start:]})
		case c == '[' || c == ']':
			l.operands = append(l.operands, operand{kind: c})
		case c == '%':
			for ok && c != '\n' && c != '\r' {
				c, ok = l.in.next()
			}
		case !endsPDFWord(c):
			l.bytes = append(l.bytes, c)
			l.readWord()
			return l.bytes[start:]
		}
	}
	return nil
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
	for l.in.need(1) && !endsPDFWord(l.in.data[0]) {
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
		l.in.take("\n")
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
	c = lower(c)
	switch {
	case isDigit(c):
		return int(c - '0')
	case 'a' <= c && c <= 'f':
		return int(c-'a') + 10
	}
	return -1
}

// skipImage skips an inline image's data, which ends at an "EI" with text after it.
func (l *lexer) skipImage() {
	const lookahead = 12
	for l.in.skipPast('E') {
		l.in.need(lookahead)
		after := l.in.data[:min(len(l.in.data), lookahead)]
		ends := len(after) > 0 && after[0] == 'I' && (len(after) == 1 || isSpace(after[1]))
		for _, c := range after {
			ends = ends && (isSpace(c) || ' ' <= c && c <= '~')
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
