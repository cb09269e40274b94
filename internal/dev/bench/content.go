package main

import (
	"bytes"
	"compress/zlib"
	"fmt"
	"iter"
	"math"
	"math/rand/v2"
	"strings"
	"time"

	"example.org/ltp/fixtures"
)

// mixed fills a container to a size with what a crawl brings, by count: 52% pages, 45% images and 3% PDF.
func mixed(size int64) content {
	return func(seed uint64, written func() int64) iter.Seq[fixtures.Capture] {
		return func(yield func(fixtures.Capture) bool) {
			a := newAuthor(seed)
			for n := 0; written() < size; n++ {
				var c fixtures.Capture
				switch share := n * 37 % 100; {
				case share < 52:
					c = capture(seed, n, "html", "text/html; charset=utf-8", a.page(a.sizeAround(16<<10)))
				case share < 97:
					c = capture(seed, n, "jpg", "image/jpeg", a.image(a.sizeAround(20<<10)))
				default:
					c = capture(seed, n, "pdf", "application/pdf", a.pdf(a.sizeAround(60<<10)))
				}
				if !yield(c) {
					return
				}
			}
		}
	}
}

func tiny(records int64) content {
	return func(seed uint64, _ func() int64) iter.Seq[fixtures.Capture] {
		return func(yield func(fixtures.Capture) bool) {
			for n := range int(records) {
				if !yield(capture(seed, n, "html", "text/html", fmt.Appendf(nil, "<html><body>Page %d</body></html>", n))) {
					return
				}
			}
		}
	}
}

// huge is one record that does not compress and has no format, so that no signature is ruled out early.
func huge(size int64) content {
	return func(seed uint64, _ func() int64) iter.Seq[fixtures.Capture] {
		const piece = 100_000 // beyond the reach of deflate
		c := capture(seed, 0, "bin", "application/octet-stream", newAuthor(seed).noise(nil, piece))
		c.Repeat = size / piece
		return func(yield func(fixtures.Capture) bool) { yield(c) }
	}
}

func capture(seed uint64, n int, extension, mime string, body []byte) fixtures.Capture {
	return fixtures.Capture{
		URL:  fmt.Sprintf("http://www.site%d.example.org/%d/%d.%s", n*7919%500, seed, n, extension),
		Time: fixtures.CrawlStart().Add(time.Duration(n) * time.Second / 20), MIME: mime, Body: body,
	}
}

// author makes up documents. Its words follow Zipf's law, so that they compress like real ones.
type author struct {
	source *rand.ChaCha8
	random *rand.Rand
	// words holds each word as often as it is to be drawn.
	words  []string
	packer *zlib.Writer
}

func newAuthor(seed uint64) *author {
	a := &author{source: rand.NewChaCha8([32]byte{byte(seed)})}
	a.random = rand.New(a.source)
	a.packer, _ = zlib.NewWriterLevel(nil, zlib.BestSpeed) // only a level out of range is an error
	syllables := strings.Fields("a e o u po na ne se je le ro to va ko pro sta ní ře vý ch st ou li mi da ze ky tr")
	const vocabulary = 3000
	for rank := 1; rank <= vocabulary; rank++ {
		word := ""
		for range 1 + a.random.IntN(4) {
			word += syllables[a.random.IntN(len(syllables))]
		}
		for range vocabulary / rank {
			a.words = append(a.words, word)
		}
	}
	return a
}

// sizeAround draws from a log-normal distribution with that median.
func (a *author) sizeAround(median int) int {
	return int(float64(median) * math.Exp(min(a.random.NormFloat64(), 4)))
}

func (a *author) word() string { return a.words[a.random.IntN(len(a.words))] }

func (a *author) sentence(text []byte, words int) []byte {
	for range words {
		text = append(append(text, a.word()...), ' ')
	}
	return text
}

func (a *author) page(size int) []byte {
	page := a.sentence(append(make([]byte, 0, size+1024), "<!DOCTYPE html>\n<html lang=\"cs\"><head><title>"...), 5)
	page = append(page, "</title><script>window.onload = function () { document.body.className = 'ready'; };</script></head>\n<body>\n"...)
	for len(page) < size {
		page = append(page, "<div class=\"article\">\n  <ul class=\"menu\">\n"...)
		for range 3 {
			page = fmt.Appendf(page, "    <li class=\"item\"><a href=\"/section/%s.html\"><span>%[1]s</span></a></li>\n", a.word())
		}
		page = append(a.sentence(append(page, "  </ul>\n  <p>"...), 10+a.random.IntN(40)), "</p>\n</div>\n"...)
	}
	return append(page, "</body></html>\n"...)
}

func (a *author) noise(head []byte, size int) []byte {
	data := append(head, make([]byte, size)...) //nolint:gocritic // head is given away
	_, _ = a.source.Read(data[len(head):])      // it never fails
	return data
}

// image has the beginning and the end of a JPEG file.
func (a *author) image(size int) []byte {
	return append(a.noise([]byte("\xff\xd8\xff\xe0\x00\x10JFIF\x00\x01\x01\x00\x00\x01\x00\x01\x00\x00"), size), "\xff\xd9"...)
}

// pdf has about size bytes of text operators, on pages of 50 lines.
func (a *author) pdf(size int) []byte {
	objects := []string{"<</Type/Catalog/Pages 2 0 R>>", ""}
	kids := ""
	for size > 0 {
		text := []byte("BT /F 10 Tf 14 TL 50 800 Td\n")
		for range 50 {
			text = append(a.sentence(append(text, '('), 12), ") '\n"...)
		}
		size -= len(text)
		var packed bytes.Buffer
		a.packer.Reset(&packed)
		_, _ = a.packer.Write(append(text, "ET"...)) // a buffer never fails
		_ = a.packer.Close()
		kids += fmt.Sprintf("%d 0 R ", len(objects)+1)
		objects = append(objects, fmt.Sprintf("<</Type/Page/Parent 2 0 R/Contents %d 0 R>>", len(objects)+2),
			fmt.Sprintf("<</Filter/FlateDecode/Length %d>>\nstream\n%s\nendstream", packed.Len(), &packed))
	}
	const font = "<</Type/Font/Subtype/Type1/BaseFont/Helvetica/Encoding/WinAnsiEncoding>>"
	objects[1] = fmt.Sprintf("<</Type/Pages/Kids[%s]/Count %d/MediaBox[0 0 595 842]/Resources<</Font<</F%s>>>>>>", kids, len(objects)/2-1, font)

	file := []byte("%PDF-1.4\n")
	table := []byte("0000000000 65535 f \n")
	for i, object := range objects {
		table = fmt.Appendf(table, "%010d 00000 n \n", len(file))
		file = fmt.Appendf(file, "%d 0 obj\n%s\nendobj\n", i+1, object)
	}
	return fmt.Appendf(file, "xref\n0 %d\n%strailer\n<</Size %[1]d/Root 1 0 R>>\nstartxref\n%[3]d\n%%%%EOF\n", len(objects)+1, table, len(file))
}
