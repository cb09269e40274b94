package text

import (
	"bytes"
	"fmt"
	"io"
	"regexp"
	"strings"

	"github.com/ledongthuc/pdf"
)

const (
	pdfMagic     = "%PDF-"
	maxPageDepth = 64
)

// readPDF writes the text of each page in the order in which it is drawn. The library finds the
// objects and undoes their filters. It panics, loops and allocates at a bad file's word, so this
// runs only in the child process.
func readPDF(file *io.SectionReader, out *output) error {
	tidy, err := tidyPDF(file)
	if err != nil {
		return err
	}
	document, err := pdf.NewReader(tidy, tidy.size())
	if err != nil {
		return err
	}
	pages := document.Trailer().Key("Root").Key("Pages")
	if pages.Kind() != pdf.Dict {
		return unreadable("the PDF has no pages")
	}
	t := typesetter{out: out, fonts: map[string]*font{}}
	if err := t.readPages(pages, pdf.Value{}, 0); err != nil {
		return err
	}
	if t.unmapped > t.mapped {
		return unreadable("the PDF's fonts do not say which characters their glyphs stand for")
	}
	return nil
}

func (t *typesetter) readPages(node, resources pdf.Value, depth int) error {
	if depth > maxPageDepth {
		return unreadable("the PDF's page tree contains itself")
	}
	if own := node.Key("Resources"); !own.IsNull() {
		resources = own
	}
	kids := node.Key("Kids")
	if kids.IsNull() {
		return t.readPage(node.Key("Contents"), resources)
	}
	for i := range kids.Len() {
		if err := t.readPages(kids.Index(i), resources, depth+1); err != nil {
			return err
		}
	}
	return nil
}

// contentReader reads a stream, or an array of streams as one.
func contentReader(content pdf.Value) io.Reader {
	if content.Kind() == pdf.Stream {
		return content.Reader()
	}
	var parts []io.Reader
	for i := range content.Len() {
		parts = append(parts, &lazyStream{array: content, index: i}, strings.NewReader("\n"))
	}
	return io.MultiReader(parts...)
}

// lazyStream opens its stream on the first read, since a page may have thousands.
type lazyStream struct {
	array  pdf.Value
	index  int
	reader io.Reader
}

func (l *lazyStream) Read(p []byte) (int, error) {
	if l.reader == nil {
		stream := l.array.Index(l.index)
		if stream.Kind() != pdf.Stream {
			return 0, io.EOF
		}
		l.reader = stream.Reader()
	}
	return l.reader.Read(p)
}

// tidiedPDF is a file with the only header and ending that the library takes. Viewers also take
// PDF 2.0 and bytes before the header or after the end, all common on the web.
type tidiedPDF struct {
	file   *io.SectionReader
	ending string
}

var startXRef = regexp.MustCompile(`^startxref\s*(\d{1,18})`)

func tidyPDF(file *io.SectionReader) (tidiedPDF, error) {
	const tailSize = 64 << 10
	head, err := io.ReadAll(io.NewSectionReader(file, 0, headSize))
	if err != nil {
		return tidiedPDF{}, err
	}
	start := int64(bytes.Index(head, []byte(pdfMagic)))
	if start < 0 {
		return tidiedPDF{}, unreadable("it has no PDF header")
	}
	tail, err := io.ReadAll(io.NewSectionReader(file, max(file.Size()-tailSize, 0), tailSize))
	if err != nil {
		return tidiedPDF{}, err
	}
	match := startXRef.FindSubmatch(tail[max(bytes.LastIndex(tail, []byte("startxref")), 0):])
	if match == nil {
		return tidiedPDF{}, unreadable("the PDF is cut off")
	}
	return tidiedPDF{io.NewSectionReader(file, start, file.Size()-start), fmt.Sprintf("%100s\nstartxref\n%s\n%%%%EOF\n", "", match[1])}, nil
}

func (t tidiedPDF) size() int64 { return t.file.Size() + int64(len(t.ending)) }

func (t tidiedPDF) ReadAt(p []byte, offset int64) (int, error) {
	const header = "%PDF-1.7\n"
	n, err := t.file.ReadAt(p, offset)
	if offset >= 0 && offset < int64(len(header)) {
		copy(p[:n], header[offset:])
	}
	if beyond := offset + int64(n) - t.file.Size(); n < len(p) && beyond >= 0 {
		more, err := strings.NewReader(t.ending).ReadAt(p[n:], beyond)
		return n + more, err
	}
	return n, err
}
