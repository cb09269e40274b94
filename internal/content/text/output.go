package text

import (
	"encoding/binary"
	"io"
	"math/bits"
	"unicode/utf8"
)

// output tidies text on its way to a writer: valid UTF-8, LF line ends, and no control
// characters but tabs. Without a form feed, a document cannot forge a header line.
type output struct {
	w           io.Writer
	room        int64
	buffer      []byte
	gap         gap // owed before the next character
	started     bool
	afterCR     bool
	replaced    int // characters that became U+FFFD
	beyondASCII bool
	err         error
}

type gap uint8

const (
	noGap gap = iota
	spaceGap
	lineGap
	blankLineGap
)

// spacing says which of the text's own white space is kept.
type spacing bool

const (
	collapsed spacing = false // a run of it is one space
	verbatim  spacing = true  // all of it, but for more than one blank line
)

func (o *output) reset(w io.Writer, limit int64) {
	*o = output{w: w, room: limit, buffer: o.buffer[:0]}
}

func (o *output) separate(g gap) { o.gap = max(o.gap, g) }

// write takes text that does not end inside a character.
func (o *output) write(text []byte, s spacing) {
	for len(text) > 0 {
		n := ordinaryPrefix(text)
		switch {
		case n > 0:
			o.put(text[:n])
		case s == collapsed && isSpace(text[0]):
			for n < len(text) && isSpace(text[n]) {
				n++
			}
			o.separate(spaceGap)
			o.afterCR = text[n-1] == '\r'
		default:
			var r rune
			r, n = utf8.DecodeRune(text)
			o.putRune(r, text[:n], s)
		}
		text = text[n:]
	}
	if len(o.buffer) >= windowSize {
		o.flush()
	}
}

// ordinaryPrefix measures the visible ASCII characters, and single spaces between them, at the start of text.
func ordinaryPrefix(text []byte) int {
	visible := func(c byte) bool { return c-'!' <= '~'-'!' }
	if !visible(text[0]) {
		return 0
	}
	i := 0
	// Eight bytes at a time, of which the last only tells whether a space may stand before it.
	for ; i+8 <= len(text); i += 7 {
		const ones, signs = 0x0101010101010101, 0x8080808080808080
		word := binary.LittleEndian.Uint64(text[i:])
		ascii := word &^ signs
		invisible := (word | (ascii + ones) | ^(ascii + (0x80-'!')*ones)) & signs
		other := (word | ((ascii ^ ' '*ones) + 0x7f*ones)) & signs // than a space
		if stops := invisible & (other | invisible>>8); stops != 0 {
			return i + bits.TrailingZeros64(stops)/8
		}
	}
	for ; i < len(text); i++ {
		if !visible(text[i]) && (text[i] != ' ' || i+1 == len(text) || !visible(text[i+1])) {
			break
		}
	}
	return i
}

func (o *output) putRune(r rune, encoded []byte, s spacing) {
	afterCR := o.afterCR
	o.afterCR = r == '\r'
	switch r {
	case ' ', '\t', '\u00a0':
		switch {
		case s == collapsed:
			o.separate(spaceGap)
		case r == '\t':
			o.put(encoded)
		default:
			o.put([]byte{' '})
		}
	case '\n', '\r', '\v', '\f', '\u0085', '\u2028', '\u2029':
		if s == collapsed {
			o.separate(spaceGap)
		} else if r != '\n' || !afterCR {
			o.gap = min(max(o.gap+1, lineGap), blankLineGap)
		}
	case '\u00ad', '\u200b', '\ufeff': // invisible, and they would split words for a search
	case utf8.RuneError:
		o.replaced++
		o.put([]byte("\ufffd"))
	default:
		if r > '\u009f' {
			o.beyondASCII = true
			o.put(encoded)
		}
	}
}

func (o *output) put(text []byte) {
	if o.gap != noGap && o.started {
		o.buffer = append(o.buffer, [...]string{spaceGap: " ", lineGap: "\n", blankLineGap: "\n\n"}[o.gap]...)
	}
	o.buffer = append(o.buffer, text...)
	o.gap = noGap
	o.started = true
	o.afterCR = false
}

func (o *output) flush() {
	o.room -= int64(len(o.buffer))
	if o.room < 0 && o.err == nil {
		o.err = errExpansion
	}
	if o.err == nil {
		_, o.err = o.w.Write(o.buffer)
	}
	o.buffer = o.buffer[:0]
}

// close ends the last line and returns the first error.
func (o *output) close() error {
	if o.started {
		o.buffer = append(o.buffer, '\n')
	}
	o.flush()
	return o.err
}
