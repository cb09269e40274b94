package pdf

import (
	"errors"
	"math"
)

// typesetter follows the text operators of pages. PDF has no words or lines, only glyphs at
// positions, so spaces and line ends come from the distance between one glyph and the next.
type typesetter struct {
	words      words
	fonts      map[int]*font // by object number
	lexers     [maxFormDepth]lexer
	state      graphics
	saved      []graphics
	text, line matrix
	endX, endY float64 // of the last glyph, on the page
	overlaps   bool    // the next glyph is drawn over that one
	glyphs     Glyphs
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
	overlapDistance = -0.2
	stillDistance   = 0.1
	wordDistance    = 0.15
	lineDistance    = 0.6
)

// scope is what the names in one content stream mean.
type scope struct {
	resources      value
	fonts, objects value
	loaded         map[string]*font
	depth          int
}

func (t *typesetter) readPage(content, resources value) error {
	t.state = graphics{transform: translation(0, 0), scale: 1}
	t.saved = t.saved[:0]
	t.words.newLine()
	return t.readContent(content, resources, 0)
}

func (t *typesetter) readContent(content, resources value, depth int) error {
	s := scope{resources, resources.key("Font"), resources.key("XObject"), map[string]*font{}, depth}
	if s.fonts.kind == kindNull && s.objects.kind == kindNull && t.state.font == nil {
		return nil // a drawing
	}
	l := &t.lexers[depth]
	l.reset(contentReader(content))
	for operator := l.next(); operator != nil && t.words.err == nil; operator = l.next() {
		switch string(operator) {
		case "Do":
			if err := t.readForm(s.objects.key(string(l.operand(0).bytes)), s); err != nil {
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

func (t *typesetter) readForm(form value, s scope) error {
	if form.key("Subtype").name() != "Form" {
		return nil
	}
	if s.depth+1 == maxFormDepth {
		return errors.New("a form of the PDF draws itself")
	}
	state := t.state
	saved := t.saved
	t.saved = nil
	if m := form.key("Matrix"); m.length() == len(matrix{}) {
		var own matrix
		for i := range own {
			own[i] = m.index(i).number
		}
		t.state.transform = own.then(t.state.transform)
	}
	resources := form.key("Resources")
	if resources.kind == kindNull {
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
	object := s.fonts.reference(name)
	f := t.fonts[object]
	if f == nil {
		f = loadFont(s.fonts.key(name))
	}
	if len(t.fonts) == maxFonts {
		clear(t.fonts)
	}
	if object != 0 {
		t.fonts[object] = f
	}
	s.loaded[name] = f
	return f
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
	for len(codes) > 0 {
		code, size := f.nextCode(codes)
		codes = codes[size:]
		g := f.glyph(code)
		t.add(g)
		distance := g.width*t.state.size + t.state.charSpace
		if code == ' ' && size == 1 {
			distance += t.state.wordSpace
		}
		t.advance(distance)
		t.overlaps = math.Abs(distance) < stillDistance*math.Abs(t.state.size)
	}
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
	switch {
	case math.Abs(across) > lineDistance:
		t.words.newLine()
	case along > wordDistance || along < -1:
		t.words.space()
	case along < overlapDistance:
		t.overlaps = true
	}
}

func (t *typesetter) add(g glyph) {
	t.glyphs.All++
	switch {
	case g.text == "":
		t.glyphs.Lost++
		return
	case g.guessed:
		t.glyphs.Guessed++
	case g.private:
		t.glyphs.Private++
	}
	t.words.add(g.text, t.overlaps)
}
