package text

import (
	"math"
	"regexp"
	"strings"
	"unicode/utf8"

	"github.com/ledongthuc/pdf"
	"golang.org/x/text/unicode/norm"
)

// typesetter follows the text operators of pages. PDF has no words or lines, only glyphs at
// positions, so spaces and line ends come from the distance between one glyph and the next.
type typesetter struct {
	out              *output
	fonts            map[string]*font // by reference or, without one, by dictionary
	lexers           [maxFormDepth]lexer
	state            graphics
	saved            []graphics
	text, line       matrix
	endX, endY       float64 // of the last glyph, on the page
	accent           rune    // drawn, and waiting for its letter
	shown            []byte
	mapped, unmapped int64 // glyphs
}

type graphics struct {
	transform                           matrix
	font                                *font
	size, charSpace, wordSpace, leading float64
	scale                               float64
}

type matrix [6]float64

func translation(x, y float64) matrix { return matrix{1, 0, 0, 1, x, y} }

func (m matrix) then(n matrix) matrix {
	return matrix{
		m[0]*n[0] + m[1]*n[2], m[0]*n[1] + m[1]*n[3], m[2]*n[0] + m[3]*n[2], m[2]*n[1] + m[3]*n[3],
		m[4]*n[0] + m[5]*n[2] + n[4], m[4]*n[1] + m[5]*n[3] + n[5],
	}
}

const (
	maxFormDepth  = 16
	maxSavedDepth = 1024
	maxFonts      = 256
	// Distances in units of the font size.
	wordDistance = 0.15
	lineDistance = 0.6
)

// scope is what the names in one content stream mean.
type scope struct {
	resources      pdf.Value
	fonts, objects pdf.Value
	loaded         map[string]*font
	depth          int
}

func (t *typesetter) readPage(content, resources pdf.Value) error {
	t.state = graphics{transform: translation(0, 0), scale: 1}
	t.saved = t.saved[:0]
	t.out.separate(lineGap)
	return t.readContent(content, resources, 0)
}

func (t *typesetter) readContent(content, resources pdf.Value, depth int) error {
	s := scope{resources, resources.Key("Font"), resources.Key("XObject"), map[string]*font{}, depth}
	if s.fonts.IsNull() && s.objects.IsNull() && t.state.font == nil {
		return nil // a drawing
	}
	l := &t.lexers[depth]
	l.reset(contentReader(content))
	for operator := l.next(); operator != nil && t.out.err == nil; operator = l.next() {
		switch string(operator) {
		case "Do":
			if err := t.readForm(s.objects.Key(string(l.operand(0).bytes)), s); err != nil {
				return err
			}
		case "Tf":
			t.state.font = t.font(string(l.operand(1).bytes), s)
			t.state.size = l.number(0)
		case "ID":
			l.skipImage()
		default:
			t.apply(operator, l)
		}
	}
	return l.in.failure()
}

func (t *typesetter) readForm(form pdf.Value, s scope) error {
	if form.Key("Subtype").Name() != "Form" {
		return nil
	}
	if s.depth+1 == maxFormDepth {
		return unreadable("a form of the PDF draws itself")
	}
	state := t.state
	saved := t.saved
	t.saved = nil
	if m := form.Key("Matrix"); m.Len() == len(matrix{}) {
		var own matrix
		for i := range own {
			own[i] = m.Index(i).Float64()
		}
		t.state.transform = own.then(t.state.transform)
	}
	resources := form.Key("Resources")
	if resources.IsNull() {
		resources = s.resources
	}
	err := t.readContent(form, resources, s.depth+1)
	t.state = state
	t.saved = saved
	return err
}

func (t *typesetter) font(name string, s scope) *font {
	if s.loaded[name] != nil {
		return s.loaded[name]
	}
	key := reference(s.fonts, name)
	if key == "" {
		key = s.fonts.Key(name).String()
	}
	if t.fonts[key] == nil {
		if len(t.fonts) == maxFonts {
			clear(t.fonts)
		}
		t.fonts[key] = loadFont(s.fonts.Key(name))
	}
	s.loaded[name] = t.fonts[key]
	return s.loaded[name]
}

var leadingReference = regexp.MustCompile(`^\d+ \d+ R`)

// reference returns the object number under name, such as "7 0 R", or "" if the value is no reference.
// The library caches nothing and shows references only in print; following one inflates an object stream.
func reference(dictionary pdf.Value, name string) string {
	printed := dictionary.String()
	if strings.Count(printed, "<<") > 1 {
		return ""
	}
	_, value, _ := strings.Cut(printed, "/"+name+" ")
	return leadingReference.FindString(value)
}

func (t *typesetter) apply(operator []byte, l *lexer) {
	operandMatrix := func() matrix {
		return matrix{l.number(5), l.number(4), l.number(3), l.number(2), l.number(1), l.number(0)}
	}
	switch string(operator) {
	case "q":
		if len(t.saved) < maxSavedDepth {
			t.saved = append(t.saved, t.state)
		}
	case "Q":
		if last := len(t.saved) - 1; last >= 0 {
			t.state = t.saved[last]
			t.saved = t.saved[:last]
		}
	case "cm":
		t.state.transform = operandMatrix().then(t.state.transform)
	case "BT":
		t.text = translation(0, 0)
		t.line = translation(0, 0)
	case "Tm":
		t.text = operandMatrix()
		t.line = operandMatrix()
	case "Tc":
		t.state.charSpace = l.number(0)
	case "Tw":
		t.state.wordSpace = l.number(0)
	case "Tz":
		t.state.scale = l.number(0) / 100
	case "TL":
		t.state.leading = l.number(0)
	case "TD":
		t.state.leading = -l.number(0)
		fallthrough
	case "Td":
		t.startLine(l.number(1), l.number(0))
	case "T*":
		t.startLine(0, -t.state.leading)
	case `"`:
		t.state.wordSpace = l.number(2)
		t.state.charSpace = l.number(1)
		fallthrough
	case "'":
		t.startLine(0, -t.state.leading)
		fallthrough
	case "Tj":
		t.show(l.operand(0).bytes)
	case "TJ":
		for _, item := range l.operands {
			t.advance(-item.number / 1000 * t.state.size)
			t.show(item.bytes)
		}
	}
}

func (t *typesetter) startLine(x, y float64) {
	t.line = translation(x, y).then(t.line)
	t.text = t.line
}

func (t *typesetter) advance(distance float64) {
	t.text[4] += distance * t.state.scale * t.text[0]
	t.text[5] += distance * t.state.scale * t.text[1]
}

func (t *typesetter) show(codes []byte) {
	f := t.state.font
	if f == nil || len(codes) == 0 {
		return
	}
	t.separate()
	t.shown = t.shown[:0]
	for len(codes) > 0 {
		code, size := f.nextCode(codes)
		codes = codes[size:]
		g := f.glyph(code)
		t.add(g.text)
		distance := g.width*t.state.size + t.state.charSpace
		if code == ' ' && size == 1 {
			distance += t.state.wordSpace
		}
		t.advance(distance)
	}
	t.out.write(t.shown, collapsed)
	end := t.text.then(t.state.transform)
	t.endX = end[4]
	t.endY = end[5]
}

// separate puts a space or a line end before a glyph that does not follow the last one closely.
func (t *typesetter) separate() {
	m := t.text.then(t.state.transform)
	dx := m[4] - t.endX
	dy := m[5] - t.endY
	size := t.state.size * t.state.font.height
	along := (dx*m[0] + dy*m[1]) / (m[0]*m[0] + m[1]*m[1]) / size
	across := (dy*m[0] - dx*m[1]) / (m[0]*m[3] - m[1]*m[2]) / size
	if math.Abs(across) > lineDistance {
		t.out.separate(lineGap)
	} else if along > wordDistance || along < -1 {
		t.out.separate(spaceGap)
	}
}

// add joins an accent with the letter after it, which is how TeX writes "č" in its older fonts.
func (t *typesetter) add(text string) {
	if text == "" {
		t.unmapped++
		return
	}
	t.mapped++
	if t.accent != 0 {
		if text == "ı" {
			text = "i"
		}
		text = norm.NFC.String(text + string(t.accent))
		t.accent = 0
	} else if r, size := utf8.DecodeRuneInString(text); size == len(text) && size > 1 {
		t.accent = combiningAccent(r)
		if t.accent != 0 {
			return
		}
	}
	t.shown = append(t.shown, text...)
}

func combiningAccent(spacing rune) rune {
	switch spacing {
	case 'ˇ':
		return '\u030c'
	case '´':
		return '\u0301'
	case '˚':
		return '\u030a'
	case '¨':
		return '\u0308'
	}
	return 0
}
