// Package pdf reads the text of PDF files.
//
// It reads objects on demand, undoes their filters, and decrypts files that need no password.
// A hostile file can still take any time and memory, so the caller must be able to stop it.
package pdf

import (
	"cmp"
	"errors"
	"io"
	"strings"
)

// Magic begins a PDF file.
const Magic = "%PDF-"

// Output takes the text of a file. Space and NewLine may be called many times in a row.
type Output interface {
	// Text takes UTF-8 that is valid only during the call. An error ends the reading.
	Text([]byte) error
	Space()
	NewLine()
}

// Glyphs counts the glyphs of a file, and those whose character is not certain.
type Glyphs struct {
	All int64
	// Lost are left out, and Guessed are written as the character with their code.
	Lost, Guessed int64
	// Private stand for characters of Unicode's area for private use.
	Private int64
}

// ReadText writes the text of each page in the order in which it is drawn.
func ReadText(file *io.SectionReader, out Output) (Glyphs, error) {
	d, err := open(file)
	if err != nil {
		return Glyphs{}, err
	}
	pages := d.trailer.key("Root").key("Pages")
	if pages.kind != kindDictionary {
		return Glyphs{}, cmp.Or(d.err, errors.New("the PDF has no pages"))
	}
	t := typesetter{words: words{out: out}, fonts: map[int]*font{}}
	err = t.readPages(pages, value{}, 0)
	t.words.flush()
	return t.glyphs, cmp.Or(d.err, err, t.words.err)
}

func (t *typesetter) readPages(node, resources value, depth int) error {
	const maxPageDepth = 64
	if depth > maxPageDepth {
		return errors.New("the PDF's page tree contains itself")
	}
	if own := node.key("Resources"); own.kind != kindNull {
		resources = own
	}
	kids := node.key("Kids")
	if kids.kind == kindNull {
		return t.readPage(node.key("Contents"), resources)
	}
	for i := range kids.length() {
		if err := t.readPages(kids.index(i), resources, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// contentReader reads a stream, or an array of streams as one.
func contentReader(content value) io.Reader {
	if content.kind == kindStream {
		return content.reader()
	}
	var parts []io.Reader
	for i := range content.length() {
		parts = append(parts, &lazyStream{array: content, index: i}, strings.NewReader("\n"))
	}
	return io.MultiReader(parts...)
}

// lazyStream opens its stream on the first read, since a page may have thousands.
type lazyStream struct {
	array  value
	index  int
	reader io.Reader
}

func (l *lazyStream) Read(p []byte) (int, error) {
	if l.reader == nil {
		l.reader = l.array.index(l.index).reader()
	}
	return l.reader.Read(p)
}
