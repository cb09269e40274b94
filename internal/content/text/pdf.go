package text

import (
	"fmt"
	"io"

	"example.org/ltp/internal/content/pdf"
	"example.org/ltp/internal/units"
)

// readPDF writes the text of each page. A bad file can take any time and memory, so this runs only
// in the child process. The doubt says what may be wrong with the text.
func readPDF(file *io.SectionReader, out *output) (doubt string, err error) {
	glyphs, err := pdf.ReadText(file, pdfOutput{out})
	if err != nil {
		return "", err
	}
	if glyphs.Lost > glyphs.All/2 {
		return "", unreadable("the PDF's fonts do not say which characters their glyphs stand for")
	}
	unclear := glyphs.Lost + glyphs.Guessed
	// Office programs draw their bullets with characters for private use.
	if glyphs.Private > glyphs.All/10 {
		unclear += glyphs.Private
	}
	if unclear == 0 {
		return "", nil
	}
	return fmt.Sprintf("the PDF's fonts do not say which characters %s of its %s glyphs stand for", units.Number(unclear), units.Number(glyphs.All)), nil
}

type pdfOutput struct{ out *output }

func (p pdfOutput) Text(text []byte) error {
	p.out.write(text, collapsed)
	return p.out.err
}

func (p pdfOutput) Space()   { p.out.separate(spaceGap) }
func (p pdfOutput) NewLine() { p.out.separate(lineGap) }
